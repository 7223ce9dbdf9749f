"""Every command in the order of a test's day, with the examples that end its --help."""

from typing import Any

from typer.core import TyperGroup

Examples = dict[str, str]
"""What to type after `station`, by the example's purpose."""

FIRST: Examples = {
    "See a whole test, with no hardware": "demo",
    "Start your own test, in a folder of clips": "init",
    "See a command's options and examples": "init --help",
}

DAY: dict[str, dict[str, Examples]] = {
    "Prepare": {
        "demo": {
            "Be the technician, and take a seat from a browser": "demo",
            "Try a short version of your own test": "demo experiment.toml --trials 4",
            "Your own clips, in pairs, on a TV": "demo --stimuli clips --method dcr --setup tv",
            "With simulated viewers only": "demo --unattended --subjects 3 --out results",
            "See how a viewer who votes at random is replaced": "demo --unattended --standard "
            "avhd --random-voters 1",
        },
        "bench": {
            "Open a shell with simulated devices": "bench",
            "Run `station doctor` on a simulated TV": "bench --setup tv doctor",
        },
        "init": {
            "In a folder of clips, with the phones plugged in": "init",
            "DCR on a TV": "init my-test --clips clips --standard p910 --method dcr --setup tv",
            "With a phone on Wi-Fi": "init --connect 192.168.1.31:5555",
        },
        "siti": {
            "How much detail and motion a clip has": "siti park.mp4",
            "Choose the two most different sources": "siti a.mp4 b.mp4 c.mp4 --suggest 2 --plot "
            "plane.svg",
        },
        "make": {
            "Make the clips of a recipe": "make recipe.toml --out clips",
            "Only check it, and estimate the time": "make recipe.toml --out clips --dry-run",
        },
        "metrics": {
            "One clip against its source": "metrics park_300k.mp4 --reference park.mov",
            "Add the columns to a list": "metrics --stimuli stimuli.csv --out measured.csv",
        },
        "check": {
            "Check experiment.toml and its clips": "check",
            "Also make copies that phones can play": "check --copies for-phones",
        },
        "plan": {
            "How long will it take?": "plan",
            "Every subject's order, as a table": "plan --subjects 24 --csv",
        },
    },
    "Test the hardware": {
        "doctor": {
            "Test every device in station.toml": "doctor",
            "Save the device traffic for a bug report": "doctor --transcript doctor.txt",
        },
        "measure": {
            "The room's light": "measure --driver t10a --port /dev/ttyUSB0",
            "With two heads": "measure --driver t10a --port /dev/ttyUSB0 --option 'heads=[0,1]'",
        },
        "display": {
            "Read a setting": "display --driver lg --port /dev/ttyUSB0 get backlight",
            "Change a setting": "display --driver lg --port /dev/ttyUSB0 set input hdmi1",
        },
        "selftest": {"Does the player drop frames?": "selftest playback"},
        "selftest playback": {
            "At your clips' sizes and rates": "selftest playback --experiment experiment.toml",
            "At another size and rate": "selftest playback --size 1920x1080 --frame-rate 60",
        },
        "selftest picture": {"Are the right pixels on the screen?": "selftest picture"},
        "selftest range": {
            "Does the TV use the same video range as the computer?": "selftest range"
        },
        "play": {
            "Show a clip on the TV": "play park.mp4",
            "With your test's scaler, as JSON": "play park.mp4 --experiment experiment.toml --json",
        },
        "calibrate": {
            "Measure the screens for experiment.toml": "calibrate",
            "Set a TV's white to 150 cd/m²": "calibrate --standard p910 --target 150",
        },
        "calibrate sensor": {
            "Type in what a trusted meter shows": "calibrate sensor",
            "Read that meter directly": "calibrate sensor --driver t10a --port /dev/ttyUSB1",
        },
        "calibrate chart": {"For an eye test at 1.5 m": "calibrate chart --distance 150"},
    },
    "Run the test": {
        "serve": {
            "In the test's folder": "serve",
            "Name the files": "serve second.toml --station lab.toml",
        },
        "tui": {
            "In a second terminal, in the test's folder": "tui",
            "From any folder": "tui --station my-test/station.toml",
        },
        "room": {
            "Answer questions about the missing items": "room",
            "Give some items": "room --photo room.jpg --audio-system 'closed headphones'",
        },
        "status": {
            "Show the test's progress": "status",
            "How many more subjects for ±0.2?": "status --precision 0.2",
        },
        "amend": {
            "After you changed the files: see the effects": "amend",
            "With no questions": "amend --reason 'a typo in the instructions' --yes",
        },
    },
    "Get results": {
        "export": {
            "This station's votes": "export --out results",
            "One experiment of an archive": "export archive.sqlite --experiment XYZ",
        },
        "sync": {
            "By network": "sync http://lab1:8910 --token-file lab1.token --into archive.sqlite",
            "From bundle files": "sync lab1.bundle lab2.bundle --into archive.sqlite",
        },
        "bundle": {"For a station with no network": "bundle lab1.bundle"},
        "analyze": {
            "This station's test": "analyze data --out report",
            "Any votes, without unreliable subjects": "analyze votes.xlsx --screen pearson",
            "Two experiments as one test": "analyze data --experiment XYZ --experiment XYZ2",
            "Without one clip": "analyze votes.csv --where 'file!=park.mp4'",
            "Compare models with MOS": "analyze votes.csv --scores metrics.csv",
            "The bit rate that each codec saves": "analyze votes.csv --stimuli list.csv --curves "
            "codec --anchor h264",
        },
        "compare": {
            "Do two labs agree?": "compare lab1.csv lab2.csv",
            "With a report": "compare lab1.csv lab2.csv --out comparison",
        },
        "publish": {
            "This station's test": "publish --out my-data-set",
            "Any lab's votes": "publish votes.xlsx --stimuli clips.csv --out my-data-set",
        },
    },
    "Maintain the station": {
        "backup": {"To a new file": "backup /media/stick/monday.sqlite"},
        "verify": {
            "This station's store": "verify",
            "A backup": "verify /media/stick/monday.sqlite",
        },
        "restore": {"With the daemon stopped": "restore /media/stick/monday.sqlite"},
        "withdraw": {
            "Erase subject 7, after you confirm": "withdraw 7",
            "Where the store has several experiments": "withdraw 7 --experiment XYZ --yes",
        },
        "rotate": {"The token that archives use": "rotate sync", "Every token": "rotate all"},
    },
}
EXAMPLES = {name: examples for part in DAY.values() for name, examples in part.items()}


class DayGroup(TyperGroup):
    """Lists the commands by the part of the day, and gives each its examples."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.epilog = _as_epilog(FIRST)
        for name, command in every_command(self).items():
            if name in EXAMPLES:
                command.epilog = _as_epilog(EXAMPLES[name])

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        others = [name for name in self.commands if name not in EXAMPLES]
        for title, names in (*DAY.items(), ("Other commands", others)):
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(formatter.width))
                for name in names
                if name in self.commands
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def every_command(group: Any) -> dict[str, Any]:
    """All commands of a group, by what is typed after `station`, such as "selftest playback"."""
    found = {}
    for name, command in getattr(group, "commands", {}).items():
        found[name] = command
        found |= {f"{name} {inner}": each for inner, each in every_command(command).items()}
    return found


def _as_epilog(examples: Examples) -> str:
    """The examples as the end of a help text. The backspace tells Typer not to wrap them."""
    lines = (f"  # {purpose}\n  station {typed}" for purpose, typed in examples.items())
    return "\n".join(["\b", "Examples:", *lines])
