"""Any colorimeter or spectrometer that ArgyllCMS drives, through its program `spotread`."""

import os
import re
import threading

from pydantic import Field
from serial.tools import list_ports

from devices.errors import ClosedError, DeviceError
from devices.meters.meter import Measurement, MeterState
from devices.meters.options import QUANTITY_OF_MODE, Mode, Options
from devices.meters.program_link import ProgramLink
from devices.meters.units import STANDARD
from devices.transcript import record

_READY = b"to take a reading:"
_ANY_PROMPT = re.compile(_READY + rb"|key to (?:retry|continue|use)")
_RESULT = re.compile(rb"Result is XYZ:" + rb" +(-?\d{1,12}\.\d{1,12})" * 3 + rb",")
_FAILURE = re.compile(rb"Spot read failed.*", re.DOTALL)
_NO_SKIPPING = re.compile(rb"(?:Setting no-initial calibrate|Disable initial-calibrate).*")
"""What an instrument says that lacks the option -N. It goes on working."""
_STATES = {
    MeterState.OVER_RANGE: rb"saturated|too bright|level is too high",
    MeterState.LOW_BATTERY: rb"battery (?:level )?(?:too )?low",
    MeterState.TOO_DIM: rb"level is too low",
    MeterState.UNSTEADY: rb"inconsistent",
}
_COMPLAINTS = (
    (
        rb"No ports found|No instrument at|no instrument detected",
        "finds no instrument",
        "Plug it in, and check that `spotread -?` lists it for this user.",
    ),
    (rb"wrong position", "has its sensor in the wrong position", "Turn its dial or diffuser."),
    (rb"communication problem", "lost the instrument", "Check its USB cable."),
    (
        rb"needs (?:a )?calibration|key to continue",
        "needs to calibrate the instrument",
        "Run `spotread -O` in a terminal, with -e or -a for the mode, and do as it says.",
    ),
)


class SpotreadOptions(Options):
    program: str = Field(default="spotread", pattern=r"^[^\x00]+$")
    mode: Mode = "display"
    display_type: str = Field(default="", pattern=r"^\w{0,2}$")
    """A letter from the list under -y in `spotread -?`."""
    correction: str = Field(default="", pattern=r"^[^\x00]*$")
    """A .ccmx or .ccss file."""
    serial_instrument: bool = False
    """Lets spotread probe the serial ports, which writes to whatever is on them."""


def find_result(quantity: str, output: bytes) -> Measurement | None:
    if failure := _FAILURE.search(output):
        for state, words in _STATES.items():
            if re.search(words, failure[0], re.IGNORECASE):
                return Measurement(state)
    if (match := _RESULT.search(output)) is None:
        return None
    return STANDARD[quantity].tristimulus(*map(float, match.groups()))


def explain(name: str, output: bytes) -> DeviceError:
    output = _NO_SKIPPING.sub(b"", output)
    for words, cause, remedy in _COMPLAINTS:
        if re.search(words, output):
            return DeviceError(f"{name} {cause}", remedy)
    lines = [line.strip() for line in output.decode(errors="replace").splitlines() if line.strip()]
    telling = [line for line in lines if re.search("Diagnostic|[Ee]rror|fail", line)] or lines[-1:]
    said = f'says "{telling[0][:200]}"' if telling else "ended with no message"
    return DeviceError(f"{name} {said}", "Check the meter's options, and try spotread by hand.")


class Spotread:
    """A meter that is read through ArgyllCMS's spotread.

    Keeps one process waiting at its prompt, since starting an instrument takes seconds.
    """

    def __init__(
        self,
        port: str,
        options: SpotreadOptions,
        start_seconds: float = 20,
        measure_seconds: float = 32,
    ) -> None:
        self.name = f"spotread on instrument {port}" if port else "spotread"
        self._quantity = QUANTITY_OF_MODE[options.mode]
        self.quantities = frozenset((self._quantity, "xy"))
        self._port = port
        self._options = options
        self._start_seconds = start_seconds
        self._measure_seconds = measure_seconds
        self._program: ProgramLink | None = None
        self._closed = False
        self._starting = threading.Lock()

    def open(self) -> None:
        self._closed = False
        self._at_prompt()

    def close(self) -> None:
        with self._starting:
            self._closed = True
        self._end_program()

    def measure(self) -> list[Measurement]:
        program = self._at_prompt()
        program.send(b" \n")
        output = self._hear(program, self._measure_seconds)
        if (measured := find_result(self._quantity, output)) is None:
            self._end_program()
            raise explain(self.name, output)
        return [measured]

    def _at_prompt(self) -> ProgramLink:
        if self._program is not None and not self._program.quiet:
            self._end_program()  # It has ended, or the instrument's own button took a reading.
        if (program := self._program) is None:
            with self._starting:
                if self._closed:
                    raise ClosedError(self.name)
                program = self._program = self._start()
            if _READY not in (output := self._hear(program, self._start_seconds)):
                raise explain(self.name, output)
        return program

    def _end_program(self) -> None:
        program, self._program = self._program, None
        if program is not None:
            program.stop()

    def _hear(self, program: ProgramLink, seconds: float) -> bytes:
        """Read to the next prompt. A process that is not ready is ended, with any late reading."""
        output = program.read(lambda heard: bool(_ANY_PROMPT.search(heard)), seconds)
        if output is None or _READY not in output:
            self._end_program()
        if output is None:
            raise DeviceError(
                f"{self.name} does not answer", "Unplug the instrument and plug it in again."
            )
        return output

    def _start(self) -> ProgramLink:
        if not re.fullmatch(r"(?:[1-9][0-9]?)?", self._port):
            raise DeviceError(
                f'spotread has no instrument "{self._port}"',
                "Leave the port empty, or give the number listed under -c by `spotread -?`.",
            )
        options = self._options
        command = [options.program, "-e" if options.mode == "display" else "-a", "-x", "-N"]
        chosen = {"-c": self._port, "-y": options.display_type, "-X": options.correction}
        command += [word for flag, value in chosen.items() if value for word in (flag, value)]
        environment = {"ARGYLL_NOT_INTERACTIVE": "1"}
        if not options.serial_instrument:
            ports = [port.device for port in list_ports.comports(include_links=True)]
            ports.append(os.environ.get("ARGYLL_EXCLUDE_SERIAL_SCAN", ""))
            environment["ARGYLL_EXCLUDE_SERIAL_SCAN"] = ";".join(filter(None, ports))
        try:
            return ProgramLink(self.name, command, environment)
        except OSError as error:
            record(self.name, "failed", error.strerror)
            raise DeviceError(
                f"{self.name}: {options.program} cannot be run ({error.strerror})",
                "Run `sudo apt install argyll`, or give its path as the option `program`.",
            ) from error
