"""The fault run in short, and proof that it can fail."""

from types import SimpleNamespace

import pytest

from tests.support.faults.audit import Audit, LossError
from tests.support.faults.daemons import acknowledge_before_storing
from tests.support.faults.run import FaultRun, Part

pytestmark = pytest.mark.end_to_end


@pytest.mark.lasts(30)
def test_24_phones_lose_nothing(tmp_path):
    part = Part("mobile", 24, "acr", kills=3, sources=1, voting_seconds=2)
    counts = FaultRun(tmp_path, part, seed=4).run()
    assert counts["votes stored"] == counts["votes acknowledged"] >= 2 * 24
    faults = ["adb servers killed", "phones unplugged", "serial adapters unplugged", "clock jumps"]
    faults += ["full disks", "doubled messages", "delayed messages", "stale messages"]
    faults += ["silent links", "votes that came late", "viewers who dropped out"]
    assert [fault for fault in faults if not counts[fault]] == []


@pytest.mark.lasts(30)
def test_three_viewers_at_a_tv_lose_nothing(tmp_path):
    counts = FaultRun(tmp_path, Part("tv", 3, "dcr", kills=3, sources=2), seed=2).run()
    assert counts["votes stored"] == counts["votes acknowledged"] >= 4 * 2
    faults = ["players killed", "silent links", "viewers who dropped out"]
    assert [fault for fault in faults if not counts[fault]] == []


@pytest.mark.lasts(20)
def test_adaptive_pairs_lose_nothing(tmp_path):
    part = Part("mobile", 3, "pc", kills=3, sources=1, conditions=4, comparisons=4)
    counts = FaultRun(tmp_path, part, seed=1).run()
    assert counts["votes stored"] == counts["votes acknowledged"] >= 2 * 4
    assert counts["votes on adaptive pairs"]


def test_a_daemon_that_acknowledges_before_it_stores_is_caught(tmp_path):
    run = FaultRun(
        tmp_path, Part("mobile", 2, "acr", kills=10), 1, tamper=acknowledge_before_storing
    )
    with pytest.raises(LossError, match=r"acknowledged \{'quality': \d\}, stored \[\]"):
        run.run()


def stored_vote(file, played=True, quality=3, subject="1"):
    return {
        "subject": subject,
        "seat": 1,
        "presentation": file,
        "answers": quality and {"quality": quality},
        "trial": {"stimuli": [{"file": file}], "rated": [0]},
        "showings": [{"presentation": file if played else "another", "stimuli": [0]}],
    }


@pytest.mark.parametrize(
    ("votes", "finding"),
    [
        ([stored_vote("a")], r"missed \['b'\]"),
        ([stored_vote("a"), stored_vote("b", quality=None)], "confirmed .* not stored"),
        ([stored_vote("a"), stored_vote("b", subject="2")], "a vote of 1 is under 2"),
        ([stored_vote("a"), stored_vote("a"), stored_vote("b")], "acknowledged"),
        ([stored_vote("a", quality=4), stored_vote("b")], "acknowledged"),
        ([stored_vote("a"), stored_vote("b", quality=4)], "never so sent"),
        ([stored_vote("a"), stored_vote("b", played=False)], "had not played"),
    ],
)
def test_the_audit_finds_what_is_missed_doubled_changed_or_unseen(votes, finding):
    sent = {file: [stored_vote(file)] for file in "ab"}
    confirmed = {file: ("1", vote) for file, (vote,) in sent.items()}
    told = {"acknowledged": {"a": sent["a"][0]}, "refused": {"b"}, "wrong_ids": []}
    audit = Audit({1: SimpleNamespace(sent=sent, confirmed=confirmed, **told)}, ["a", "b"])
    audit.take(("playback", {"id": file, "playback": {"outcome": "completed"}}) for file in "ab")
    audit.take([("subject", {"subject": "1"}), *(("vote", vote) for vote in votes)])
    with pytest.raises(LossError, match=finding):
        audit.check_all()


@pytest.mark.parametrize(("played", "finding"), [("ba", "is under"), ("ab", "no record chose")])
def test_the_audit_finds_a_preference_under_a_pair_that_was_not_played_or_chosen(played, finding):
    trial = {"stimuli": [{"sha256": "a"}, {"sha256": "b"}], "chosen": True}
    vote = stored_vote("p") | {"run": "r", "answers": {"preference": 1}, "trial": trial}
    told = {"acknowledged": {}, "wrong_ids": [], "played": {"p": list(played)}}
    audit = Audit(
        {1: SimpleNamespace(sent={"p": [vote]}, confirmed={"p": ("1", vote)}, **told)}, []
    )
    audit.take([("vote", vote)])
    with pytest.raises(LossError, match=finding):
        audit.check_votes()
