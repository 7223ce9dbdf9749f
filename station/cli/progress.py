"""Progress, on stderr and only where somebody watches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn


class _Bar(Progress):
    """It also moves within those steps that have a `share`, which says how far each has come."""

    def __init__(self, console: Console, title: str, steps: Sequence[Any]) -> None:
        self._steps, self.passed = steps, 0
        columns = title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        super().__init__(*columns, console=console, transient=True)
        self.add_task(title, total=len(steps))

    def get_renderables(self) -> Iterable[RenderableType]:
        passed = self.passed
        under_way = sum(getattr(step, "share", 0) for step in self._steps[passed:])
        for task in self.task_ids:
            self.update(task, completed=passed + under_way)
        return super().get_renderables()


def bar(title: str) -> Callable[[Sequence[Any]], Iterable[Any]]:
    console = Console(stderr=True)

    def shown(steps: Sequence[Any]) -> Iterator[Any]:
        with _Bar(console, title, steps) as progress:
            for step in steps:
                yield step
                progress.passed += 1

    return shown if console.is_terminal else iter


@contextmanager
def working(title: str) -> Iterator[None]:
    """For work that has no steps to count, and prints nothing meanwhile."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    with Progress(
        SpinnerColumn("line"), title, TimeElapsedColumn(), console=console, transient=True
    ) as shown:
        shown.add_task(title, total=None)
        yield
