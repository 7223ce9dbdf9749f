"""SSCQE and SDSCE: a slider follows the quality while clip after clip plays."""

from station.experiment.methods.method import Item, Method
from station.experiment.methods.paired import Paired
from station.experiment.scales import Question

SAMPLES_A_SECOND = 2
"""Sample n is taken when the clip's own clock reads n / 2 s."""
_ANSWER_S = 5


def sample_count(duration: float) -> int:
    return int(duration * SAMPLES_A_SECOND - 1e-6) + 1


class Sscqe(Method, name="sscqe"):
    summary = "Move a slider continuously while long clips play."
    options = frozenset({"prompt", "design", "questions"})
    scales = ("continuous",)

    @property
    def task(self) -> str:
        return self._with_questions("sscqe_task_one" if self.file.questions else "sscqe_task")

    def planned_seconds(self, item: Item) -> float:
        return self.playing_seconds(item.stimuli) + _ANSWER_S * len(self.file.questions)

    def _with_questions(self, task: str) -> str:
        told = self.texts[task]
        return f"{told} {self.texts['after_trace']}" if self.file.questions else told

    def _asked(self, rated: int) -> tuple[Question, ...]:
        return (self._rating("quality", self._prompt("sscqe_prompt")),)


class Sdsce(Sscqe, Paired, name="sdsce"):
    """SSCQE beside the reference. A reference beside itself shows if the task was understood."""

    summary = "Move a slider while a clip plays beside its reference."
    options = Sscqe.options - {"design"} | {"side_by_side", "reference_side"}

    @property
    def side_by_side(self) -> bool:
        return True

    @property
    def rates_references(self) -> bool:
        return True

    @property
    def task(self) -> str:
        return self._with_questions(f"sdsce_task_{self.file.reference_side}")

    def _asked(self, rated: int) -> tuple[Question, ...]:
        return (self._rating("quality", self._prompt("sdsce_prompt"), "fidelity_labels"),)
