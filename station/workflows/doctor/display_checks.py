"""The doctor's checks of the TV: does it wake, and does what is written read back?"""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from devices.displays import PORTLESS
from devices.displays import display as control
from devices.displays.display import CHOICES, LEVELS, Display, label
from devices.errors import DeviceError
from devices.settings import Setting, SettingStatus
from station.config import DisplayConfig
from station.workflows.doctor.examination import CheckResult, Examination, marked, mend, note, ok
from station.workflows.doctor.transcript import recorded_display

_SPARE_LEVEL = "contrast"
"""The level to try if the station file names none. Every driver has it, and nothing locks it."""


def check_display(
    config: DisplayConfig | None,
    examination: Examination,
    while_on: Callable[[Display], Iterator[CheckResult]],
) -> Iterator[CheckResult]:
    """`while_on` is a further check, for when the display is set as for a test."""
    if config is None:
        yield note("There is no [display], so the TV's settings are unknown.")
        return
    with closing(recorded_display(config)) as display:
        display.open()
        checks = _Checks(display, config, examination).all(while_on)
        yield from examination.try_out(display.name, checks, partial(control.put_back, display))


class _Checks:
    def __init__(self, display: Display, config: DisplayConfig, examination: Examination) -> None:
        self._display = display
        self._config = config
        self._examination = examination
        self._on = False

    def all(
        self, while_on: Callable[[Display], Iterator[CheckResult]]
    ) -> Iterator[Iterator[CheckResult]]:
        """The checks, made one at a time, since each depends on those before it."""
        yield self._power()
        if not self._on:
            return
        wanted = self._config.settings.settings()
        del wanted["power"]
        for name, value in wanted.items():
            yield self._setting(name, value)
        if not any(CHOICES[name] == LEVELS for name in wanted):
            yield self._spare_level()
        yield while_on(self._display)

    def _power(self) -> Iterator[CheckResult]:
        display = self._display
        name, found = display.name + marked(self._config.simulated), display.get("power")
        if found is None and display.get(_SPARE_LEVEL):
            self._on = True
            yield note(f"{name} answers, but does not report whether it is on. Check that it is.")
            return
        if found is None:
            yield note(f"{name} cannot be read, so its settings go on the checklist.")
            if self._config.driver not in PORTLESS:
                display.set("power", "on")
                yield ok(
                    "  It accepted the command to switch on, and stays on. Check that it is on."
                )
            return
        if found != "on" and not self._wake(found):
            yield mend(
                f"{name} did not switch on, so no setting was tested. Switch it on by hand, give "
                "it a signal, and run `station doctor` again."
            )
            return
        self._on = True
        identity = "".join(f", {label(key)} {value}" for key, value in display.identify().items())
        woken = "" if found == "on" else f" It was {found}, and the station switched it on."
        yield ok(f"{name} is on{identity}.{woken}")

    def _wake(self, found: str) -> bool:
        display = self._display
        if not display.doubt("power", found):
            return self._change("power", found, "on").found == "on"
        # Only an answer shows that its silence was standby, and so what to put back.
        try:
            power = control.apply(display, "power", "on")
        except DeviceError as error:
            remedy = (
                f"{error.remedy} If it has just switched on, it receives commands, but its "
                "replies do not arrive."
            )
            raise DeviceError(f"{error.cause}, so no setting was tested", remedy) from error
        self._examination.save(display.name, {"power": found})
        return power.found == "on"

    def _setting(self, name: str, wanted: str) -> Iterator[CheckResult]:
        if wanted not in map(str, self._display.choices(name)):
            yield note(f"  {label(name)} = {wanted} has no command. Set it in the menu.")
        elif (found := self._display.get(name)) is None:  # Nor could it be put back.
            yield note(
                f"  {label(name)} cannot be read, so it was not changed. It goes on the checklist."
            )
        elif found != wanted:
            yield self._judge(found, self._change(name, found, wanted))
        elif CHOICES[name] == LEVELS:
            yield self._nudge(name, found)
        else:
            yield ok(f"  {label(name)} is {found} already.")

    def _spare_level(self) -> Iterator[CheckResult]:
        found = self._display.get(_SPARE_LEVEL)
        if found and found.isdecimal():
            yield self._nudge(_SPARE_LEVEL, found)
        else:
            yield note(f"  {_SPARE_LEVEL} cannot be read, so changing a level was not tested.")

    def _nudge(self, name: str, found: str) -> CheckResult:
        """Change a level by one step, since one that is right already proves nothing."""
        return self._judge(found, self._change(name, found, str(abs(int(found) - 1))))

    def _change(self, name: str, found: str, wanted: str) -> Setting:
        self._examination.save(self._display.name, {name: found})
        return control.apply(self._display, name, wanted)

    def _judge(self, before: str, setting: Setting) -> CheckResult:
        name, wanted = label(setting.name), setting.wanted
        if setting.status is SettingStatus.CONFIRMED:
            return ok(
                f"  {name} was changed from {before} to {wanted}, and the display confirmed it."
            )
        if setting.status is SettingStatus.UNVERIFIED:
            return note(f"  {name} = {wanted} was written. {setting.advice}")
        return mend(
            f"  {name} = {wanted} was not applied (found: {setting.found}). {setting.advice}"
        )
