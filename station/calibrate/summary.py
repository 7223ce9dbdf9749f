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
    for each in calibration.findings:
        wanted = f" ({each.source}: {each.wanted})" if each.wanted else ""
        remedy = f" {each.remedy}" if each.remedy else ""
        lines.append(f"  {each.verdict:9}{each.item}: {each.found}{wanted}.{remedy}")
    if (adjustment := calibration.survey.adjustment) and adjustment.reached:
        reached = f"{adjustment.luminance:.4g} cd/m² for a target of {adjustment.target:g}"
        lines.append(f"  Backlight {adjustment.backlight} gives {reached}.")
    return "\n".join(lines)


def problems(calibrations: Sequence[Calibration], config: StationConfig) -> list[str]:
    """Those that the findings do not hold."""
    found = differences({each.device: each.survey for each in calibrations})
    fixed = config.display.settings.backlight if config.display else None
    for adjustment in filter(None, (each.survey.adjustment for each in calibrations)):
        if problem := shortfall(adjustment):
            found.append(problem)
        elif fixed not in (None, adjustment.backlight):
            found.append(
                f"The station file fixes backlight = {fixed}. Remove that line, so that tests use "
                f"the calibrated {adjustment.backlight}."
            )
    return found


def passed(calibration: Calibration) -> bool:
    return all(each.verdict is not Verdict.NOT_MET for each in calibration.findings)
