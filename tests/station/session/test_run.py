"""The state machine, on a clock that the test moves."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.playback import Playback
from station.errors import RefusalError
from station.experiment.steps import Trial
from station.session.run import Phase, Run
from station.store.records import Readings, RunStarted, ShownOn, Viewer
from tests.support.experiments import paper_experiment

SCREEN = ShownOn(device="screen", model=None, record="r", simulated=False)


class Visit:
    def __init__(self, seats=(1,), setup="mobile", shape=(3, 3), **settings):
        experiment = paper_experiment(*shape, **settings)
        started = RunStarted(
            experiment="X",
            run="run",
            setup=setup,
            viewers=[Viewer(seat=seat, subject=f"p{seat}") for seat in seats],
            order=1,
            steps=experiment.playlist(1),
            voting_seconds=experiment.file.voting_seconds,
        )
        self.run, self.now, self.stored = Run(started, experiment.method), 0.0, []
        self.press()

    def store(self, records):
        for record in records:
            self.stored.append(record)
            self.run.apply(record, self.now)
        if due := self.run.due(self.now, SCREEN, Readings()):
            self.store(due)

    def wait(self, seconds):
        self.now += seconds
        self.store([])

    def press(self, *seats):
        for seat in seats or self.run.viewers:
            self.run.press(seat, self.run.turn, self.now)
        self.store([])

    def end(self, outcome="completed", after=10, **evidence):
        self.now += after
        presentation = self.run.presentation
        playback = Playback(player="test", outcome=outcome, **evidence)
        self.store(self.run.end_playback(presentation.id, playback, self.now))
        return presentation

    def watch(self, *arguments, **evidence):
        self.press()
        return self.end(*arguments, **evidence)

    def vote(self, presentation, value=3, seat=1):
        self.store(self.run.vote(seat, presentation.id, {"quality": value}, 1, Readings()))

    def restarted(self):
        run = Run(self.run.started, self.run.method)
        for record in self.stored:
            run.apply(type(record).model_validate_json(record.model_dump_json()), None)
        return run


def refusal(action, *arguments):
    with pytest.raises(RefusalError) as raised:
        action(*arguments)
    return raised.value.code


def test_a_clip_reported_before_it_can_have_ended_takes_no_vote():
    visit = Visit()
    presentation = visit.watch(after=3)
    assert visit.stored[-1].playback.outcome == "interrupted"
    assert refusal(visit.vote, presentation) == "stale"


def test_an_interrupted_trial_returns_later_in_its_session_as_a_repeat():
    visit = Visit(shape=(4, 4), session_minutes=2, break_seconds=0)
    broken = visit.watch("interrupted")
    session = []
    while visit.run.phase is Phase.READY:
        session.append(visit.watch())
        visit.vote(session[-1])
    (again,) = [each for each in session if each.repeat]
    assert len(session) == 8
    assert again.trial == broken.trial
    assert session.index(again) > 0
    assert visit.run.votes[again.id, 1].repeat


def test_two_failures_in_a_row_pause_the_run():
    visit = Visit()
    visit.watch("failed", detail="no decoder")
    assert visit.run.paused is None
    visit.watch("failed", detail="no decoder")
    assert visit.run.paused == "clips fail to play: no decoder"


@pytest.mark.parametrize(
    ("evidence", "flags"),
    [
        ({}, ()),
        ({"frames_dropped": 0, "stalls": 0, "duration_s": 10.1, "full_screen": True}, ()),
        ({"frames_dropped": 1}, ("dropped frames",)),
        ({"stalls": 1, "duration_s": 10.4}, ("stalled", "wrong duration")),
        ({"full_screen": False, "visible": False}, ("not full screen", "not visible")),
    ],
)
def test_a_damaged_showing_takes_its_vote_with_flags(evidence, flags):
    visit = Visit()
    visit.vote(visit.watch(**evidence))
    assert visit.stored[-1].flags == flags


def test_at_a_tv_each_step_waits_for_everyone():
    visit = Visit((1, 2), "tv")
    visit.press(1)
    assert visit.run.phase is Phase.READY
    visit.press(2)
    presentation = visit.end()
    visit.vote(presentation, seat=2)
    visit.wait(1000)
    assert visit.run.phase is Phase.VOTING
    visit.vote(presentation, seat=1)
    assert visit.run.phase is Phase.READY


def test_a_fixed_voting_time_records_silence_and_starts_the_next_clip():
    visit = Visit((1, 2), "tv", voting_seconds=5)
    presentation = visit.watch()
    visit.vote(presentation, 4)
    visit.wait(4.9)
    assert visit.run.phase is Phase.VOTING
    visit.wait(0.2)
    assert visit.run.phase is Phase.PLAYING
    assert [visit.run.votes[presentation.id, seat].score for seat in (1, 2)] == [4, None]
    assert refusal(visit.vote, presentation, 3, 2) == "stale"


def test_a_pause_costs_no_voting_time_and_lets_no_clip_start():
    visit = Visit(voting_seconds=5)
    visit.press()
    visit.store(visit.run.pause())
    presentation = visit.end()
    visit.wait(100)
    visit.vote(presentation)
    visit.press()
    visit.store(visit.run.resume())
    assert visit.run.phase is Phase.READY
    assert visit.run.votes[presentation.id, 1].score == 3


def test_a_break_lasts_its_time_and_a_late_press_lands_nowhere():
    visit = Visit(shape=(1, 2), session_minutes=0.25, break_seconds=60)
    old_turn = visit.run.turn
    visit.vote(visit.watch())
    visit.wait(59)
    assert refusal(visit.press) == "early"
    visit.wait(1)
    assert refusal(visit.run.press, 1, old_turn, visit.now) == "stale"
    visit.press()
    visit.vote(visit.watch())
    assert visit.run.ended is Phase.FINISHED


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.sampled_from(["completed", "interrupted", "failed"]), max_size=20))
def test_whatever_goes_wrong_each_clip_gets_one_vote_and_a_restart_changes_nothing(outcomes):
    visit = Visit(training=2, session_minutes=1, break_seconds=0)
    while not (run := visit.run).ended:
        if run.paused:
            visit.store(run.resume())
        elif run.phase is Phase.PLAYING:
            visit.end(outcomes.pop() if outcomes else "completed")
        elif run.phase is Phase.VOTING:
            visit.vote(run.presentation)
        else:
            visit.press()
        again = visit.restarted()
        for name in ("phase", "turn", "steps", "votes", "paused", "presentation"):
            assert getattr(again, name) == getattr(run, name)
    planned = [step.files for step in run.started.steps if isinstance(step, Trial)]
    assert sorted(vote.trial.files for vote in run.votes.values()) == sorted(planned)
