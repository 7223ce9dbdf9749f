"""The environment record as it is shown, in the report and on its own page."""

import statistics
from collections.abc import Sequence

from calibration.limits import judge
from station.results.environment import Environment
from station.results.report.drawing import Plot
from station.results.report.room_plots import luminance_plot
from station.store.records import day


class EnvironmentRecord:
    """What the template of the same name shows. `level_plots` are those of light and noise."""

    day = staticmethod(day)

    def __init__(self, environment: Environment, level_plots: Sequence[Plot]) -> None:
        standard = environment.results.file.standard
        self.environment, self.level_plots = environment, level_plots
        self.calibrations = [
            (each, judge(each.survey, standard), luminance_plot(each))
            for each in environment.calibrations
        ]
        self.calibration_days = {each.id: day(each) for each in environment.calibrations}
        gaps = {gap.id: gap for session in environment.sessions for gap in session.gaps}
        self.gaps = list(gaps.values())

    @property
    def plots(self) -> list[Plot]:
        return [*self.level_plots, *(curve for *_, curve in self.calibrations if curve)]

    @staticmethod
    def spread(levels: Sequence[float]) -> str:
        if not levels:
            return "unknown"
        return f"{statistics.median(levels):.1f} ({min(levels):.1f}–{max(levels):.1f})"
