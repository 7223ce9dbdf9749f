"""`station calibrate`: each screen in turn, in the state that a test would give it."""

import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from anyio.from_thread import start_blocking_portal

from calibration import patterns
from calibration.geometry import Panel
from calibration.instruments import Instrument, Typed, Wired
from calibration.limits import judge, limits_by_key
from calibration.routine import Routine
from calibration.survey import Survey
from station.config import StationConfig
from station.daemon.assembly import serving
from station.daemon.supervisors.calibrations import picture_settings
from station.errors import InputError
from station.store.records import Calibration
from station.workflows.browser_seats import invitation
from station.workflows.calibrate.blocking_station import BlockingStation, LoggedLight, SeatStage
from station.workflows.calibrate.console import Console
from station.workflows.calibrate.room import parse_item
from station.workflows.devices_only import open_devices


@dataclass
class CalibrationRequest:
    standard: str
    picture_sizes: tuple[tuple[int, int], ...]
    target: float | None
    distance_cm: float | None
    diagonal_inches: float | None
    seat: int | None
    wait: float


def calibrate_screens(
    config: StationConfig, request: CalibrationRequest
) -> Generator[Calibration, None, None]:
    """Calibrate each screen, store the result, and yield it. The caller holds the folder's lock."""
    console = Console()
    with ExitStack() as opened:
        scratch = Path(opened.enter_context(tempfile.TemporaryDirectory(prefix="vq-calibrate-")))
        photometer: Instrument = Typed(console, "luminance", "Luminance meter")
        if config.photometer:
            meter = opened.enter_context(closing(config.photometer.make()))
            meter.open()
            photometer = Wired(meter, "luminance")
        station = opened.enter_context(_open_station(config, scratch, console, request.wait))
        lux_meter: Instrument = Typed(console, "lux", "Lux meter")
        if logging := station.runtime.room.light.meter:
            lux_meter = LoggedLight(station, logging.name)
        asked: dict[str, CalibrationRequest] = {}
        for seat in _seats(station, request.seat):
            stage = SeatStage(station, seat, scratch)
            if seat in config.seats_in_browsers:
                console.tell(invitation(station.runtime, seat))
            # What was typed for one set-up's screens does not hold for another's.
            setup = station.runtime.equipment.position(seat).setup
            survey = _begin(stage, config, asked.setdefault(setup, replace(request)), console)
            Routine(stage, console, photometer, lux_meter, survey, request.standard).run(
                request.target
            )
            if not survey.ramp and survey.room is None and survey.pixel_exact is None:
                console.tell(
                    f"Nothing was measured on {stage.supervisor.name}, so nothing is stored."
                )
                continue
            record = stage.settled()
            meters = (config.photometer, config.meter)
            calibration = Calibration(
                device=record.device,
                model=record.model,
                settings=picture_settings(record),
                photometer=photometer.name,
                lux_meter=lux_meter.name,
                standard=request.standard,
                survey=survey,
                findings=tuple(judge(survey, request.standard)),
                simulated=record.simulated or any(each and each.simulated for each in meters),
            )
            station.portal.call(station.runtime.calibrations.add, calibration)
            yield calibration


@contextmanager
def _open_station(
    config: StationConfig, scratch: Path, console: Console, wait: float
) -> Iterator[BlockingStation]:
    # The screens' resolutions are not known yet, and a station needs one clip to start with.
    first = patterns.write_pattern(scratch / "first.mp4", patterns.GREY_RAMP, 320, 180)
    with (
        open_devices(config, [first], scratch) as (runtime, ports),
        start_blocking_portal() as portal,
    ):
        station = BlockingStation(runtime, portal, console, wait)
        with station.within(serving(runtime, ports)):
            yield station


def _seats(station: BlockingStation, only: int | None) -> Iterator[int]:
    """One seat of each position that has a screen to calibrate. A phone may come late."""
    equipment = station.runtime.equipment
    if only:
        yield equipment.seat(only).number
        return
    phones = {number: equipment.phones[number] for number in station.runtime.config.seats_on_phones}
    if phones:
        station.until(lambda: None if phones[1].handset else phones[1].hold)
    while seated := [number for number, supervisor in phones.items() if supervisor.handset]:
        del phones[seated[0]]
        yield seated[0]
    yield from (min(each.seats) for each in equipment.positions if not each.phones_show_clips)


def _begin(
    stage: SeatStage, config: StationConfig, request: CalibrationRequest, console: Console
) -> Survey:
    panel = stage.prepare()
    if request.target is not None and (panel.handheld or stage.supervisor.plays_in_page):
        raise InputError(
            f"The station cannot set and read the backlight of {stage.supervisor.name}",
            "Leave --target out: it is for a TV.",
        )
    tap = " Tap Continue on it if it asks." if stage.supervisor.plays_in_page else ""
    console.tell(f"Calibrating {stage.supervisor.name}.{tap}")
    if request.diagonal_inches is None:
        known = panel.diagonal_inches and f"{panel.diagonal_inches:g}, as it reports"
        parse = partial(parse_item, "diagonal_inches")
        request.diagonal_inches = console.ask("Its diagonal, in inches", parse, known or None)
    inches = request.diagonal_inches or panel.diagonal_inches
    panel = Panel.model_validate(panel.model_dump() | {"diagonal_inches": inches})
    fitted = panel.handheld or config.player.scaling == "fit"
    heights = {panel.picture_height(*size, fitted=fitted) for size in request.picture_sizes}
    if request.distance_cm is None:
        limit = limits_by_key(request.standard, handheld=panel.handheld).get("viewing-distance")
        if limit and heights and (height_cm := panel.centimetres(max(heights))):
            _, source, wanted = limit
            console.tell(
                f"{source} asks for {wanted}. H is the picture's height: {height_cm:.3g} cm."
            )
        parse = partial(parse_item, "distance_cm")
        request.distance_cm = console.ask("From the eyes to the screen, in cm", parse, None)
    return Survey(
        panel=panel, picture_heights=tuple(sorted(heights)), distance_cm=request.distance_cm
    )
