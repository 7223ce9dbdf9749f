"""Reading the picture back from each of the station's screens."""

from pydantic import BaseModel

from devices.errors import DeviceError
from station.config import PhonesConfig, PlayerConfig, StationConfig
from station.daemon.charts.on_phone import try_phone
from station.daemon.charts.on_tv import try_tv
from station.errors import InputError
from station.fileio.data_folder import DataFolder
from station.stimuli.picture_test import NO_DEEP_CLIPS, PictureTest, save_tests
from station.workflows.device_lease import leasing_devices
from station.workflows.doctor.phones import attached_phones


class PictureReport(BaseModel):
    passed: bool
    screens: list[PictureTest]

    def as_text(self) -> str:
        lines = []
        for screen in self.screens:
            marked = " (simulated)" if screen.simulated else ""
            lines.append(f"{screen.device}{marked}: {screen.setting}")
            for each in screen.charts:
                errors = ", ".join(f"{part} {error:g}" for part, error in each.errors.items())
                told = f"off by {errors}, of {2**each.bits - 1}" if errors else "not read back"
                lines.append(f"  {each.chart}: {told}")
            lines += [f"  Finding: {finding}" for finding in screen.findings]
            lines += [f"  Note: {NO_DEEP_CLIPS} {finding}" for finding in screen.deep_findings]
            lines += [f"  Note: {note}" for note in screen.notes]
        lines.append("No problem was found." if self.passed else "Fix this before a test.")
        return "\n".join(lines)


def try_screens(config: StationConfig | None, player: PlayerConfig) -> PictureReport:
    if config is None:
        tests = [try_tv(player)]
    else:
        with leasing_devices(DataFolder(config.data_folder)):
            tests = [try_tv(player)] if config.seats_at_tv else []
            if config.seats_on_phones:
                tests += try_phones(config.phones)
            save_tests(config.data_folder, tests)
    if not tests:
        raise InputError(
            "This station has no screen to read back", "It needs a TV, or phones on ADB."
        )
    return PictureReport(passed=not any(each.findings for each in tests), screens=tests)


def try_phones(config: PhonesConfig) -> list[PictureTest]:
    if config.player == "vlc":
        raise DeviceError(
            "The picture of VLC on a phone cannot be tested", 'Use player = "browser" for that.'
        )
    unreachable: list[DeviceError] = []
    with attached_phones(config, unreachable.append) as (bridge, attached):
        if unreachable:
            raise unreachable[0]
        for each in attached:
            if each.problem:
                raise DeviceError(each.problem.rstrip("."), "Then try again.")
        if not attached:
            raise DeviceError("No phone is attached", "Plug one in, and run `station doctor`.")
        return [try_phone(bridge.phone(each.serial)) for each in attached]
