import asyncio
from unittest.mock import Mock

from station.client import UnreachableError
from station.workflows.demo.opinion import SimulatedOpinion
from tests.support.experiments import paper_experiment


def test_a_simulated_viewer_asks_again_when_the_daemon_does_not_answer():
    def silence():
        raise UnreachableError("No daemon answers", "Wait.")
        yield

    trial = {"stimuli": [{"sha256": "a"}], "rated": [0]}
    shown = {"seq": 1, "kind": "presentation", "record": {"id": "p", "trial": trial}}
    client = Mock(**{"feed.side_effect": [silence(), [shown]]})
    question = {"id": "quality", "only_after": None, "choices": [{"value": 3}]}
    view = {"presentation": "p", "duration": None, "questions": [question]}
    ballot = asyncio.run(SimulatedOpinion(client, {"a": 1}, "seed")(view))
    assert ballot == {"answers": {"quality": 3}}


def test_a_simulated_viewer_has_no_preference_only_between_like_clips():
    question = paper_experiment(1, 2, method="pc", ties=True).method.questions()[0].model_dump()
    view = {"presentation": "p", "duration": None, "questions": [question]}

    async def answers(*clips):
        trial = {"stimuli": [{"sha256": each} for each in clips], "rated": [0, 1]}
        shown = {"seq": 1, "kind": "presentation", "record": {"id": "p", "trial": trial}}
        viewer = SimulatedOpinion(Mock(feed=lambda _: [shown]), {"a": 1, "b": 2, "c": 3}, "seed")
        return {(await viewer(view))["answers"]["preference"] for _ in range(30)}

    found = [asyncio.run(answers(*pair)) for pair in ("ca", "ac", "bb")]
    assert found == [{1}, {2}, {0, 1, 2}]


def test_a_subject_s_votes_do_not_depend_on_who_votes_first():
    trial = {"stimuli": [{"sha256": "a"}], "rated": [0]}
    shown = {"seq": 1, "kind": "presentation", "record": {"id": "p", "trial": trial}}
    question = {"id": "quality", "only_after": None, "choices": []}
    view = {"presentation": "p", "duration": None, "questions": [question]}

    async def votes(subjects):
        viewers = SimulatedOpinion(Mock(feed=lambda _: [shown]), {"a": 1}, "seed")
        return {each: await viewers(view | {"subject": each}, careless=True) for each in subjects}

    found = asyncio.run(votes("xy"))
    assert found == asyncio.run(votes("yx"))
    assert found["x"] != found["y"]
