"""`station doctor`: tries each device of the station file as a test would use it."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from threading import Event

from devices.displays.display import Display
from devices.errors import ExplainedError
from devices.meters.meter import MeterState
from devices.transcript import conceal
from station.config import QUANTITIES, MeterConfig, StationConfig
from station.daemon.ports import certificate_warning, open_ports
from station.daemon.supervisors.originals import Originals
from station.daemon.supervisors.pool import SEATING
from station.fileio.data_folder import DataFolder
from station.store.opening import open_store
from station.workflows.doctor.browser_checks import check_browser_seats
from station.workflows.doctor.display_checks import check_display
from station.workflows.doctor.examination import (
    CheckResult,
    Examination,
    attempt,
    marked,
    mend,
    note,
    ok,
)
from station.workflows.doctor.phone_checks import check_phones, joining
from station.workflows.doctor.screen_checks import check_light, check_player
from station.workflows.doctor.transcript import recorded_meter


def examine(
    config: StationConfig, interrupted: Event, *, alike_phones: bool
) -> Generator[CheckResult, None, None]:
    """Try every device, and yield what was found. The caller holds the data folder's lock."""
    conceal(*_private(config))
    checks = [_server(config)]
    meters = [name for name in QUANTITIES if name != "photometer" or not config.seats_at_tv]
    checks += [_meter(table) for name in meters if (table := getattr(config, name))]
    examination = None
    with ExitStack() as opened:
        try:
            store = opened.enter_context(open_store(DataFolder(config.data_folder)))
            examination = Examination(Originals(store), interrupted)
        except ExplainedError as error:
            yield mend(
                f"{error} Until then no phone or TV is tested, because their original settings "
                "are saved in the store."
            )
        else:
            yield ok(f"The store in {config.data} opens.")
            if config.uses_adb:
                seating = {serial: int(seat) for seat, serial in store.recall(SEATING).items()}
                checks.append(
                    check_phones(config, examination, seating, must_be_alike=alike_phones)
                )
        if config.seats_at_tv:
            checks.append(_tv(config, examination))
        # All at once, so that one silent device does not keep the others waiting.
        for lines in opened.enter_context(ThreadPoolExecutor(len(checks))).map(attempt, checks):
            yield from lines
    yield from _addresses(config)
    if config.meter is None:
        yield note("There is no [meter], so the room's light is not logged.")
    if interrupted.is_set():
        yield mend("This was interrupted, so not everything was tested. Run it again.")


def _private(config: StationConfig) -> Iterator[str]:
    """The serial numbers and host names in the station file."""
    yield from config.phones.serials or ()
    yield from (address.rsplit(":", 1)[0] for address in config.phones.connect)
    if config.server.host != "localhost":
        yield config.server.host


def _addresses(config: StationConfig) -> Iterator[CheckResult]:
    if config.seats_in_browsers:
        yield check_browser_seats(config)
    if config.seats_at_tv and not config.phones.adb:
        yield joining(config, "No phone is on ADB.")


def _server(config: StationConfig) -> Iterator[CheckResult]:
    with open_ports(config.server) as ports:
        yield ok(f"Port {ports.public} on {config.server.host} is free.")
        if tls := config.server.tls:
            warning = certificate_warning(tls)
            yield (
                mend(warning)
                if warning
                else ok("The TLS certificate is valid, and matches its key.")
            )


def _tv(config: StationConfig, examination: Examination | None) -> Iterator[CheckResult]:
    """The clip is played while the display is awake, or afterwards if it does not wake."""
    player = check_player(config)

    def while_on(display: Display) -> Iterator[CheckResult]:
        yield from player
        if config.photometer and examination:
            yield from check_light(config, config.photometer, display, examination)

    if config.photometer:  # Not beside the others, since `check_light` needs its port too.
        yield from attempt(_meter(config.photometer))
    if examination:
        yield from attempt(check_display(config.display, examination, while_on))
    if not (examination and examination.interrupted.is_set()):
        yield from player


def _meter(config: MeterConfig) -> Iterator[CheckResult]:
    with closing(recorded_meter(config)) as meter:
        for measured in meter.measure():
            text = f"{meter.name}{marked(config.simulated)}: {measured}."
            if measured.state is MeterState.OK:
                yield ok(text)
            elif measured.state in (MeterState.TOO_DIM, MeterState.UNDER_RANGE):
                yield note(f"{text} The meter answers. Test it again with more light or sound.")
            else:
                yield mend(f"{text} {measured.state.remedy}")
