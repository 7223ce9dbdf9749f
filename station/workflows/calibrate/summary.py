"""A calibration as text."""

from collections.abc import Sequence

from calibration.comparison import differences
from calibration.limits import Verdict
from calibration.peak_loop import shortfall
from station.config import StationConfig
from station.store.records import Calibration


def as_text(calibration: Calibration) -> str:
    simulated = " (SIMULATED)" if calibration.simulated else ""
    lines = [f"{calibration.device}, measured with {calibration.photometer}{simulated}"]
    lines += (f"  {each.verdict:9}{each}" for each in calibration.findings)
    if (adjustment := calibration.survey.adjustment) and adjustment.reached:
        reached = f"{adjustment.luminance:.4g} cd/m² for a target of {adjustment.target:g}"
        lines.append(f"  Backlight {adjustment.backlight} gives {reached}.")
    # Last, since a small terminal shows only the end of the list.
    closing = "The calibration is stored."
    for verdict in (Verdict.NOT_MET, Verdict.WARNING, Verdict.UNKNOWN):
        if items := [each.item for each in calibration.findings if each.verdict is verdict]:
            closing += f" {verdict.capitalize()}: {', '.join(items)}."
    return "\n".join([*lines, closing])


def problems(calibrations: Sequence[Calibration], config: StationConfig) -> list[str]:
    """The problems that no single calibration's findings state."""
    found = differences({each.device: each.survey for each in calibrations})
    fixed = config.display.settings.backlight if config.display else None
    for adjustment in filter(None, (each.survey.adjustment for each in calibrations)):
        if problem := shortfall(adjustment):
            found.append(problem)
        elif fixed not in (None, adjustment.backlight):
            found.append(
                f"The station file sets backlight = {fixed}. Remove that line, so that tests use "
                f"the calibrated {adjustment.backlight}."
            )
    return found


def passed(calibration: Calibration) -> bool:
    return all(each.verdict is not Verdict.NOT_MET for each in calibration.findings)
