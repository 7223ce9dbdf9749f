"""The state of one visit, as its records make it. It does no I/O and has no clock.

`decisions` answers each request with the records that it calls for, and changes nothing. Only
`apply` moves the run on, after the records are stored. Applying the stored records again therefore
rebuilds the run, and a record that could not be stored never happened.
"""

from collections.abc import Iterable

from devices.playback import Playback
from station.experiment.steps import Notice, Step, Trial
from station.session.attempt import TrialAttempt
from station.session.countdown import Countdown
from station.session.requeue import later_place
from station.session.run_state import RunState
from station.session.setups import SETUPS
from station.session.states import Phase
from station.store.records import (
    Flag,
    PairChosen,
    PlaybackRecord,
    Presentation,
    RunAmended,
    RunEvent,
    RunRecord,
    Vote,
)
from station.store.records.runs import LEFT_FOR_GOOD, LEFT_FOR_NOW

_STILL_WATCHING_S = 2
_TEST_BEGINS = Notice(kind="test")


class Run(RunState):
    """One visit to a viewing position, which its records move on."""

    def hold(self, now: float, *, afresh: bool) -> None:
        """Stops the voting time, and takes back presses, so that no clip starts unwatched.

        The time goes on where it stopped, unless it starts `afresh`: a reload must not stretch it.
        """
        self.pressed.clear()
        self.flowing = False
        if self.phase is Phase.VOTING and afresh:
            self._countdown = Countdown()
        elif self.phase is Phase.VOTING:
            self._countdown.stop(now)

    def release(self, now: float) -> None:
        """Lets the time run again after a hold or a restart."""
        self._countdown.run(now)

    def apply(self, record: RunRecord, now: float | None) -> None:
        """Moves the run on by a stored record. `now` is None for one from before a restart."""
        self.applied += 1
        match record:
            case Presentation():
                self._apply_presentation(record, now)
            case PlaybackRecord():
                self._apply_playback(record, now)
            case Vote():
                self._apply_vote(record, now)
            case Flag():
                self.flagged.add(record.presentation)
            case RunAmended():
                self._apply_amendment(record, now)
            case PairChosen():
                self._give_pairs([record.trial, *filter(None, [record.exchanged])])
                self.unsettled.discard(record.trial.comparison)
            case RunEvent():
                self._apply_event(record, now)

    def _apply_presentation(self, record: Presentation, now: float | None) -> None:
        if not self.attempt.presentations:
            self.attempt.voters, self.attempt.again = self.voters, record.trial in self.shown
        self.attempt.presentations.append(record)
        self.interrupted = False
        self.attempts[record.id] = self.attempt
        self.attempt.playing, self.attempt.began = True, now
        self.pressed.clear()
        self.shown.add(record.trial)
        self.unsettled.discard(record.trial.comparison)
        self.devices.setdefault(record.shown_on.device, record.shown_on.record)

    def _apply_playback(self, record: PlaybackRecord, now: float | None) -> None:
        self.failures = self.failures + 1 if record.playback.outcome == "failed" else 0
        self.frames_dropped += record.playback.frames_dropped or 0
        if record.flags:
            self.flagged.add(record.id)
        if record.again:
            self.interrupted = True
            first = self.attempt.presentations[0]
            if not (record.shown or self.attempt.again):
                self.shown.discard(first.trial)
            self._put_back(now, 0 if record.again == "now" else record.place)
        elif self.method.questions():
            self.attempt.playing, self._countdown = False, Countdown(now)
            self.attempt.showings += record.showings
            self.attempt.ended = self._end_of(record.playback, now)
            self._close_if_all_voted(now)  # Its only voter may since have withdrawn.
        else:
            self._advance(now)

    def _end_of(self, playback: Playback, reported: float | None) -> float | None:
        """When the clip ended. A page's report can be late, if it had to wait for its link."""
        if SETUPS[self.started.setup].shared or reported is None:
            return reported
        if (began := self.attempt.began) is None:
            return None
        method, stimuli = self.method, self.attempt.presentations[0].trial.stimuli
        grey = method.file.grey_seconds * (len(method.parts(len(stimuli))) - 1)
        took = (
            playback.duration_s + grey if playback.duration_s else method.playing_seconds(stimuli)
        )
        took += method.lead_in_seconds(len(stimuli)) + (playback.first_frame_ms or 0) / 1000
        return min(reported, began + took)

    def _apply_vote(self, vote: Vote, now: float | None) -> None:
        self.votes[vote.presentation, vote.seat] = vote
        if vote.late:
            self.late_votes += 1
            return
        self.attempt.voted.add(vote.seat)
        self.rated.setdefault(vote.trial, {})[vote.seat] = vote.presentation
        if self.attempt.voters - self.attempt.voted or vote.timed_out or self.paced:
            return
        ended = self.attempt.ended
        self._close_voting(vote.vote_seconds, now)
        prompt = now is not None and ended is not None and now < ended + _STILL_WATCHING_S
        if self.gapless and prompt and self.phase is Phase.READY:
            self.pressed, self.flowing = set(self.viewers), True

    def _apply_amendment(self, record: RunAmended, now: float | None) -> None:
        if self.steps[:1] != list(record.steps[:1]):
            self._begin_step(now)
        self.revision, self.steps = record.revision, list(record.steps)
        self.dropped = set(record.dropped)
        renewed = [e for e in {*record.steps} - {*self.planned} if isinstance(e, Trial)]
        self._give_pairs(renewed)
        self.unsettled |= {each.comparison for each in renewed if each.comparison}

    def _give_pairs(self, trials: Iterable[Trial]) -> None:
        """Puts each of these comparisons in the place of the one that has its number."""
        by_number = {each.comparison: each for each in trials if each.comparison}

        def renewed(step: Step) -> Step:
            return by_number.get(step.comparison, step) if step.kind == "trial" else step

        self.steps, self.planned = list(map(renewed, self.steps)), list(map(renewed, self.planned))
        self._excused = {seat: set(map(renewed, own)) for seat, own in self._excused.items()}

    def _apply_event(self, record: RunEvent, now: float | None) -> None:
        self._complete.update(record.complete)
        if record.reason in (LEFT_FOR_NOW, LEFT_FOR_GOOD):
            going = (each for seat, each in self.viewers.items() if record.seat in (None, seat))
            self.departed += [each.subject for each in going]
        match record.event:
            case "continued" | "dropped":
                self._continue(now)
            case "voting closed":
                self._time_out(now)
            case "skipped":
                self.skipped.add(self.attempt.presentations[0].trial)
                self.attempt.skipped = True
                self._count_time(None)
                self._put_back(now, record.place)
            case "redone":
                self._redo(record, now)
            case "left":
                assert record.seat is not None
                self._leave(record.seat, now)
            case "break due":
                self._put_first(Notice(kind="break", seconds=self.method.file.break_seconds), now)
            case "paused" | "resumed":
                self.paused = record.reason
            case "finished" | "aborted":
                self.ended = Phase(record.event)

    def _continue(self, now: float | None) -> None:
        kind = self.steps[0].kind
        if kind in ("break", "after") and self.session_seconds[-1]:
            self.session_seconds.append(0)
        if kind in ("instructions", "test", "resume") and _TEST_BEGINS not in self.steps[1:]:
            self.trained.update(each.subject for each in self.viewers.values())
        self._advance(now)

    def _time_out(self, now: float | None) -> None:
        self._close_voting(self.started.voting_seconds, now)
        if self.paced and now is not None and self.phase is Phase.READY:
            self.pressed = set(self.viewers)

    def _redo(self, record: RunEvent, now: float | None) -> None:
        """Voids the chosen votes, and queues their trial. It may be any earlier one."""
        assert record.presentation is not None
        attempt, seat = self.attempts[record.presentation], record.seat
        trial = attempt.presentations[0].trial
        seats = {each.seat for each in self.started.viewers} if seat is None else {seat}
        standing = self.rated.get(trial, {})
        voided = seats & standing.keys()
        self._reopened |= voided if self.ended else voided - self.viewers.keys()
        self.redone |= {(standing.pop(each), each) for each in voided}
        self.redone |= {(shown.id, each) for shown in attempt.presentations for each in seats}
        if self.ended:
            return
        if attempt is self.attempt and (seat is None or record.place == 0):
            self._put_back(now, 0)
            return
        if attempt is self.last_rated and self.viewers.keys() <= seats:
            self.last_rated = None
        under_way = bool(self.attempt.presentations)
        if under_way and trial not in self.steps[1:]:
            self.steps.insert(1, trial)
        elif trial not in self.steps:
            self._put_first(trial, now)
        if under_way and self.steps[0] == trial:
            self._excuse(seats, now)

    def _leave(self, seat: int, now: float | None) -> None:
        if viewer := self.viewers.pop(seat, None):  # One who has since withdrawn was never in.
            self.left[seat] = viewer
            self._shown_before_leaving[viewer.subject] = set(self.shown)
            self._excuse({seat}, now)

    def _excuse(self, seats: set[int], now: float | None) -> None:
        """Lets the trial under way go on without these seats' votes."""
        self.attempt.voters = self.attempt.voters - seats
        self._close_if_all_voted(now)

    def _close_if_all_voted(self, now: float | None) -> None:
        waiting = self.attempt.voters - self.attempt.voted
        if self.phase is Phase.VOTING and not (waiting or self.paced):
            self._close_voting(None, now)

    def _put_first(self, step: Step, now: float | None) -> None:
        self.steps.insert(0, step)
        self._begin_step(now)

    def _close_voting(self, seconds: float | None, now: float | None) -> None:
        self._count_time(seconds)
        self.last_rated = self.attempt
        self._advance(now)

    def _count_time(self, voting: float | None) -> None:
        trial = self.attempt.presentations[0].trial
        if not trial.practice:
            self.session_seconds[-1] += self.method.playing_seconds(trial.stimuli) + (voting or 0)

    def _put_back(self, now: float | None, place: int | None) -> None:
        """Ends the attempt, and queues its trial. Only records of format 1 give no place."""
        first = self.attempt.presentations[0]
        self._advance(now)
        if place is None:
            place = later_place(first.trial, self.steps, first.id)
        if first.trial not in self.steps:  # A redo for one viewer may have put it there.
            self.steps.insert(place, first.trial)

    def _advance(self, now: float | None) -> None:
        del self.steps[0]
        self._begin_step(now)

    def _begin_step(self, now: float | None) -> None:
        self._steps_taken += 1
        self.attempt = TrialAttempt()
        self.pressed.clear()
        self.flowing = False
        self._countdown = Countdown(now)
