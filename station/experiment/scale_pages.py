"""The screens of an experiment that have a scale, which must be shown whole."""

from pydantic import BaseModel

from station.experiment.experiment import Experiment
from station.experiment.scales import Question


class ScalePage(BaseModel, frozen=True):
    questions: tuple[Question, ...]
    buttons: tuple[str, ...] = ()
    """The labels of the buttons below it, with the main one first."""
    tabs: tuple[str, ...] = ()
    upright: bool = False
    """It is a continuous method's slider, at the side of the screen."""


def scale_pages(experiment: Experiment) -> list[ScalePage]:
    """Lists of answers are left out: they may scroll."""
    method, file, texts = experiment.method, experiment.file, experiment.method.texts
    own = tuple(each for each in method.questions() if not each.further)
    if method.continuous:
        first = ScalePage(questions=own, upright=True)
    elif method.free_choice:
        items = (*experiment.design.items, *experiment.design.training_items)
        versions = method.questions(max(len(each.rated) for each in items))
        tabs = (texts["reference"], *(each.id for each in versions))
        first = ScalePage(questions=own, tabs=tabs, buttons=(texts["confirm"], texts["play"]))
    else:
        offered = {"confirm": True, "skip": file.skip, "again": file.watch_again}
        labels = tuple(texts[name] for name, on in offered.items() if on)
        first = ScalePage(questions=own, buttons=labels)
    pages = [first]
    for tables, buttons in (
        (file.questions, ("confirm", "back")),
        ([*file.before, *file.after], ("continue", "back", "clear")),
    ):
        labels = tuple(texts[name] for name in buttons)
        pages += (ScalePage(questions=(q,), buttons=labels) for q in method.own_questions(tables))
    asking = (each for each in pages if each.questions)  # A check of the devices asks nothing.
    return [each for each in asking if each.questions[0].kind in ("scale", "slider")]
