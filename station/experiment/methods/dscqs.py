"""Double stimulus continuous quality scale: A, B, A, B, and a mark for each."""

from collections.abc import Mapping
from functools import cached_property

from station.experiment.methods.method import Part, fixed_range
from station.experiment.methods.paired import HiddenOrder
from station.experiment.scales import Question
from station.experiment.steps import Trial


class Dscqs(HiddenOrder, name="dscqs"):
    summary = "See the reference and the clip twice, and rate both on sliders."
    options = HiddenOrder.options - {"prompt"}
    scales = ("continuous",)

    @property
    def task(self) -> str:
        return self.texts["dscqs_task"]

    @cached_property
    def score_range(self) -> tuple[float, float]:
        return fixed_range("dscqs")

    def parts(self, count: int, choice: int | None = None) -> list[Part]:
        return super().parts(count) * 2

    def scores(self, trial: Trial, answers: Mapping[str, float]) -> tuple[float, ...]:
        """The reference less the test: above 0, the test is worse."""
        test, reference = ("A", "B") if trial.rated == (0,) else ("B", "A")
        return (answers[reference] - answers[test],)

    def _caption(self, index: int, texts: Mapping[str, str]) -> str:
        return "AB"[index]

    def _asked(self, rated: int) -> tuple[Question, ...]:
        return tuple(map(self._version_rating, "AB"))
