"""The picture's self-test, as lines of the doctor's report."""

from collections.abc import Iterator

from devices.phones import Phone
from devices.phones.screenshot import take_screenshot
from station.config import StationConfig
from station.daemon.charts.on_phone import try_phone
from station.daemon.charts.on_tv import try_tv
from station.stimuli.picture_test import NO_DEEP_CLIPS, PictureTest, save_tests
from station.workflows.doctor.examination import CheckResult, mend, note, ok


def check_tv_picture(config: StationConfig) -> Iterator[CheckResult]:
    yield from _lines(config, try_tv(config.player))


def check_phone_picture(config: StationConfig, phone: Phone) -> Iterator[CheckResult]:
    if take_screenshot(phone.shell) is None:
        yield note("  It gives no screenshot, so its picture was not read back.")
    else:
        yield from _lines(config, try_phone(phone))


def _lines(config: StationConfig, test: PictureTest) -> list[CheckResult]:
    save_tests(config.data_folder, [test])
    wrong = [mend(f"  The picture is wrong: {finding}") for finding in test.findings]
    deep = [note(f"  {NO_DEEP_CLIPS} {finding}") for finding in test.deep_findings]
    return (wrong or [ok(f"  The picture is right: {test.summary}")]) + deep
