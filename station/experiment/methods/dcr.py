"""Degradation category rating (DSIS): the reference, the test, then a vote on the impairment."""

from collections.abc import Mapping

from station.experiment.methods.method import Part
from station.experiment.methods.paired import Paired
from station.experiment.scales import Question


class Dcr(Paired, name="dcr"):
    summary = "See the reference, then the clip, and rate the damage."
    options = Paired.options | {"side_by_side", "reference_side", "show_twice"}
    scales = (5, 9, 11)

    @property
    def task(self) -> str:
        told = [f"dcr_task{self._layout}"]
        if self.file.show_twice:
            told.append("dcr_twice")
        if self.levels == 11 and self.file.labels is None:
            told.append("dcr_extent")
        return " ".join(self.texts[name] for name in told)

    @property
    def _layout(self) -> str:
        return f"_{self.file.reference_side}" if self.side_by_side else ""

    def parts(self, count: int, choice: int | None = None) -> list[Part]:
        return super().parts(count) * (2 if self.file.show_twice else 1)

    def _caption(self, index: int, texts: Mapping[str, str]) -> str:
        return texts["test_clip" if index else "reference"]

    def _asked(self, rated: int) -> tuple[Question, ...]:
        prompt = self._prompt(f"dcr_prompt{self._layout}")
        # The eleven grades are those of expert viewing, in ITU-R BT.500 and BT.2095.
        labels = "impairment_labels_11" if self.levels == 11 else "impairment_labels"
        return (self._rating("quality", prompt, labels),)
