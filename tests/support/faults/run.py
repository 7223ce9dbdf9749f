"""The fault run: viewers vote while all that can break does, and then the store is audited.

The seed fixes each life's faults, their moments and its end, and each viewer's rng. How those
interleave with the daemon's work is up to the machine.
"""

import csv
import json
import random
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import permutations

from devices.phones import AdbServer
from station.client import UnreachableError
from station.errors import RefusalError
from station.experiment.methods import METHODS
from station.store.maintenance import verify_store
from station.store.store import read_store
from station.workflows.demo.audience import Audience
from tests.support.experiments import small_experiment, write_experiment
from tests.support.faults.audit import Audit, LossError
from tests.support.faults.daemons import FaultyBench
from tests.support.faults.viewers import TroubledViewer
from tests.support.processes import listening
from tests.support.waiting import wait_for

_LOOK_EVERY_S = 0.4
_STALLED_S = 120
_JUMPS_S = (1, 45, 3600, 86_400, 400 * 86_400)
_ENDINGS = {"while starting": 2, "amid faults": 2, "at a vote": 3, "after a vote": 3}


@dataclass(frozen=True)
class Part:
    setup: str
    seats: int
    method: str
    kills: int
    sources: int = 3
    conditions: int = 3
    voting_seconds: float | None = None
    comparisons: int | None = None
    """For each subject, with adaptive pairs."""


class FaultRun:
    def __init__(self, folder, part, seed, tamper=None, say=lambda text: None):
        self.counts = Counter()
        self._part, self._seed, self._say = part, seed, say
        self._rng = random.Random(f"{seed} {part.setup} {part.method}")
        self._experiment, items = _experiment(folder, part)
        self._bench = FaultyBench(folder, part.setup, ["android14"] * part.seats, screen=(320, 180))
        self._bench.tamper = tamper
        self._adb = AdbServer(self._bench.station["phones"]["adb_port"], isolated=True)
        self._adb_is_ours = False
        self._viewers = {}
        self._audit = Audit(self._viewers, items)
        self._audience = Audience()
        self._cursor = 0
        self._enrolled = []
        """Those who have not started yet."""
        self._acknowledged = 0
        self._awaited = None
        self._player_doomed = False
        self._leaving = None
        """The rng of a viewer who is about to drop out."""
        self._last_seats = {}
        self._timers = []
        self._meddling = threading.Lock()
        self._mends = {}
        """By what is broken at present."""
        self._faults = [self._kill_adb, self._unplug_phones, self._unplug_adapter]
        self._faults += [self._jump_clock, self._fill_disk, self._silence_links, self._drop_out]
        self._faults += [self._crash_player] if part.setup == "tv" else []
        self._deck = []

    def run(self):
        """Returns the counts of what happened, or raises `LossError`."""
        bench = self._bench
        with ExitStack() as parts:
            parts.callback(self._adb.stop)
            parts.enter_context(bench)
            parts.callback(self._call_off_faults)
            parts.enter_context(self._audience)
            before = [dict(phone.settings) for phone in bench.phones]
            self._seat_viewers()
            for life in range(self._part.kills):
                self._live_and_die()
                self._read_store()
                self._audit.check_votes()
                self._say(f"kill {life + 1}: {self._acknowledged} votes acknowledged")
                self._launch()
            self._finish()
            if before != [phone.settings for phone in bench.phones]:
                raise LossError("a phone's own settings did not come back")
        self._audit.records.clear()
        self._cursor = 0
        self._read_store()
        self._audit.check_all()
        if faults := verify_store(bench.data.database).faults:
            raise LossError(f"the store is damaged: {faults}")
        return self._summary()

    def _seat_viewers(self):
        self._launch()
        self._bench.wait_for(self._bench.status, "the daemon")
        for seat in range(1, self._part.seats + 1):
            rng = random.Random(f"{self._seed} {seat}")
            self._viewers[seat] = TroubledViewer(self._bench.page_url(seat), rng, self._count_vote)
        for viewer in self._viewers.values():
            self._audience.admit(viewer)
        self._work(lambda status: status and all(seat.subject for seat in status.seats))

    def _launch(self):
        """A station's adb server outlives its daemon, so the bench has one of its own."""
        if not self._adb_is_ours:
            wait_for(lambda: not listening(self._adb.port), "the daemon's adb server to end")
            self._adb.start()
            self._adb_is_ours = True
        if not self._audit.under_way:  # Only then does a daemon insist on all its devices.
            self._call_off_faults()
        self._bench.launch(self._experiment)

    def _live_and_die(self):
        """Faults strike once votes are coming in. The kill follows, or cuts the start short."""
        rng, bench = self._rng, self._bench
        ending = rng.choices(list(_ENDINGS), _ENDINGS.values())[0]
        if not self.counts["kills"]:  # That daemon has long started.
            ending = "at a vote"
        votes, delay = rng.randint(1, 1 + self._part.seats // 2), rng.uniform(0, 1)
        killed, daemon = threading.Event(), bench.daemon

        def kill():
            killed.set()
            daemon.kill()

        def kill_soon():
            self._after(delay, kill)

        def strike(faults):
            (fault, own), *others = faults
            fault(own)
            if others:
                self._after(own.uniform(0, 0.5), strike, others)
            elif ending == "amid faults":
                kill_soon()
            else:
                self._after_votes(votes, kill if ending == "at a vote" else kill_soon)

        if ending == "while starting":
            kill_soon()
        else:
            self._work(bool)  # Or the last daemon's last answer could set them off.
            faults = [(self._draw_fault(), random.Random(rng.random())) for _ in range(3)]
            self._after_votes(1, partial(self._after, rng.uniform(0, 0.5), strike, faults))
        self._work(lambda _: killed.is_set())
        daemon.wait()
        self._call_off_faults(mend=False)
        self.counts.update(["kills", f"kills {ending}"])

    def _finish(self):
        def all_done(status):
            idle = status and not any(seat.busy or seat.hold for seat in status.seats)
            waiting = any(viewer.waiting for viewer in self._viewers.values())
            return idle and not (waiting or self._due(status) or self._enrolled)

        self._call_off_faults()
        if self._part.voting_seconds:  # With no kill to stop the daemon's countdown.
            self._silence_links(self._rng)
        self._work(lambda _: not (self._player_doomed or self._leaving or self._silence_to_come()))
        self._work(all_done, enrolling=False)
        self._bench.stop()

    def _after_votes(self, count, function):
        self._awaited = self._acknowledged + count, function

    def _count_vote(self):
        self._acknowledged += 1
        if self._awaited and self._acknowledged >= self._awaited[0]:
            (_, function), self._awaited = self._awaited, None
            function()

    def _work(self, over, *, enrolling=True):
        """Be the technician. Nothing else helps a seat along, so one that is stuck shows."""
        bench, status = self._bench, None
        votes, progressed = self._acknowledged, time.monotonic()
        while not over(status):
            if bench.daemon.poll() is not None and not over(status):
                bench.require_daemon()
            if status := bench.status():
                if self._player_doomed and status.seats[0].state == "playing":
                    self._player_doomed = not bench.crash_player()
                    self.counts["players killed"] += not self._player_doomed
                with suppress(RefusalError, UnreachableError):
                    self._tend(status, enrolling)
            if votes != self._acknowledged:
                votes, progressed = self._acknowledged, time.monotonic()
            if time.monotonic() > progressed + _STALLED_S:
                seats = "\n".join(map(repr, status.seats)) if status else "no daemon answers"
                raise LossError(f"the test has stalled:\n{seats}")
            time.sleep(_LOOK_EVERY_S)

    def _tend(self, status, enrolling):
        client = self._bench.client
        # From the status, since a kill can take the answer to an enrolment or a start with it.
        self._enrolled = self._due(status)
        waiting = list(self._enrolled)
        for seat in status.seats:
            if seat.paused:
                client.act(seat.number, "resume")
        self._let_one_leave(status)
        groups = [status.seats] if self._bench.tv else [[seat] for seat in status.seats]
        for group in groups:
            if (enrolling or waiting) and not any(seat.busy or seat.hold for seat in group):
                self._start([seat.number for seat in group], waiting)

    def _due(self, status):
        free = [each.subject for each in status.subjects if each.state in ("waiting", "aborted")]
        return [name for name in free if name not in self._audit.dropped_out]

    def _start(self, seats, waiting):
        """Those who were stopped at a TV keep their seats. On phones, they take any."""
        client = self._bench.client
        stopped = {self._last_seats[name]: name for name in waiting if name in self._last_seats}
        if self._bench.tv and stopped:
            seating = stopped
        else:
            seating = {seat: waiting.pop() if waiting else client.enrol() for seat in seats}
        self._enrolled += seating.values()
        for seat, name in seating.items():
            self._viewers[seat].next_person, self._last_seats[name] = name, seat
        client.start(seating)

    def _let_one_leave(self, status):
        """In mid-test. At a TV that stops the others too, who are then started again."""
        under_way = [seat for seat in status.seats if seat.busy and seat.state != "instructions"]
        if self._leaving and under_way:
            seat = self._leaving.choice(under_way)
            if self._bench.tv or self._leaving.random() < 0.5:
                self._audit.dropped_out.add(seat.subject)
            self._bench.client.act(seat.number, "abort")
            self._leaving = None
            self.counts["viewers who dropped out"] += 1

    def _silence_to_come(self):
        return any(viewer.silence_s for viewer in self._viewers.values())

    def _draw_fault(self):
        """From a shuffled deck, so that even a short run has every kind."""
        self._deck = self._deck or self._rng.sample(self._faults, len(self._faults))
        return self._deck.pop()

    def _after(self, seconds, function, *arguments):
        def meddle():
            with self._meddling:
                function(*arguments)

        timer = threading.Timer(seconds, meddle)
        timer.start()
        self._timers.append(timer)

    def _call_off_faults(self, mend=True):
        while self._timers:
            timer = self._timers.pop()
            timer.cancel()
            timer.join()
        self._mends.pop("disk", None)
        for broken in list(self._mends):
            if mend:
                self._mend(broken)
            else:  # The next daemon starts without it.
                self._after(1.5, self._mend, broken)

    def _break(self, broken, damage, mend, rng):
        if broken not in self._mends:
            damage()
            self._mends[broken] = mend
            self._after(rng.uniform(0.2, 2), self._mend, broken)

    def _mend(self, broken):
        if mend := self._mends.pop(broken, None):
            mend()

    def _kill_adb(self, _):
        self.counts["adb servers killed"] += self._adb_is_ours
        self._adb.stop()
        self._adb_is_ours = False

    def _unplug_phones(self, rng):
        phones = self._bench.phones
        for phone in rng.sample(phones, rng.randint(1, 1 + len(phones) // 4)):
            self._break(phone, phone.unplug, phone.plug_in, rng)
            self.counts["phones unplugged"] += 1

    def _unplug_adapter(self, rng):
        device = rng.choice([each for each in (self._bench.meter, self._bench.tv) if each])
        self._break(device, device.unplug, device.plug_in, rng)
        self.counts["serial adapters unplugged"] += 1

    def _jump_clock(self, rng):
        with suppress(BrokenPipeError):
            self._bench.jump_clock(rng.choice(_JUMPS_S) * rng.choice([-1, 1]))
            self.counts["clock jumps"] += 1

    def _fill_disk(self, rng):
        self._break("disk", self._bench.fill_disk, self._bench.free_disk, rng)
        self.counts["full disks"] += 1

    def _silence_links(self, rng):
        viewers = list(self._viewers.values())
        for viewer in rng.sample(viewers, rng.randint(1, 1 + len(viewers) // 4)):
            viewer.silence_s = (self._part.voting_seconds or 0) + rng.uniform(1, 2)

    def _drop_out(self, rng):
        self._leaving = rng

    def _crash_player(self, _):
        self._player_doomed = True  # For when a clip plays.

    def _read_store(self):
        with read_store(self._bench.data.database) as store:
            while rows := store.feed(self._cursor, 10_000)[0]:
                self._audit.take((kind, json.loads(body)) for _, kind, *_, body in rows)
                self._cursor = rows[-1][0]

    def _summary(self):
        records = self._audit.records
        self.counts["subjects"] = len(records["subject"])
        self.counts["votes acknowledged"] = self._acknowledged
        self.counts["votes confirmed"] = sum(len(each.confirmed) for each in self._viewers.values())
        self.counts["votes stored"] = len(self._audit.given)
        self.counts["votes that came late"] = sum(vote["late"] for vote in records["vote"])
        chosen = sum(vote["trial"].get("chosen", False) for vote in self._audit.given)
        self.counts["votes on adaptive pairs"] = chosen
        outcomes = Counter(f"clips {each['playback']['outcome']}" for each in records["playback"])
        self.counts.update(outcomes)
        return sum((viewer.troubles for viewer in self._viewers.values()), self.counts)


def _experiment(folder, part):
    """Its file, and what each subject has to judge."""
    seconds = 0.3 if part.setup == "tv" else None
    small_experiment(folder, part.sources, part.conditions, seconds=seconds)
    _, *rows = csv.reader((folder / "stimuli.csv").read_text().splitlines())
    method = METHODS[part.method]
    for row in rows[:: part.conditions] if method.needs_references else ():
        row[3] = "reference"
    settings = {"grey_seconds": 0.1} if "grey_seconds" in method.options else {}
    if part.voting_seconds:
        settings["voting_seconds"] = part.voting_seconds
    judged = [file for file, *_, role in rows if role == "test" or method.free_choice]
    if part.comparisons:
        settings |= {"pairs": "adaptive", "comparisons": part.comparisons, "ties": True}
        judged = range(1, part.comparisons + 1)
    elif part.method == "pc":
        pairs = permutations(rows, 2)
        judged = [(first[0], second[0]) for first, second in pairs if first[1] == second[1]]
    return write_experiment(folder, rows, method=part.method, **settings), judged
