"""What the viewers did and were told, held against what is in the store."""

from collections import Counter, defaultdict


class LossError(AssertionError):
    """The station broke its promise."""


class Audit:
    """Reads the stored JSON itself, so as not to share a mistake with the state machine."""

    def __init__(self, viewers, items):
        """`viewers` is by seat. Each subject has to judge each item once.

        An item is a file, a pair of files, or with adaptive pairs a comparison's number.
        """
        self.records = defaultdict(list)
        self.dropped_out = set()
        """The subjects who left for good."""
        self._viewers = viewers
        self._wanted = Counter(items)

    def take(self, records):
        for kind, record in records:
            self.records[kind].append(record)

    @property
    def under_way(self):
        ended = sum(each["event"] in ("finished", "aborted") for each in self.records["run_event"])
        return len(self.records["run"]) > ended

    @property
    def given(self):
        """The stored votes, without those that only mark a time-out."""
        return [vote for vote in self.records["vote"] if _ballot(vote)]

    def check_votes(self):
        """Every acknowledged vote is there once and unchanged, and no other was made up."""
        stored = defaultdict(list)
        for vote in self.given:
            stored[vote["seat"], vote["presentation"]].append(vote)
        faults = []
        for seat, viewer in self._viewers.items():
            for presentation, sent in viewer.acknowledged.copy().items():
                found = [_ballot(vote) for vote in stored.get((seat, presentation), [])]
                if found != [_ballot(sent)]:
                    faults.append(f"seat {seat}: acknowledged {_ballot(sent)}, stored {found}")
        for (seat, presentation), votes in stored.items():
            sent = map(_ballot, self._viewers[seat].sent.get(presentation, []))
            if len(votes) > 1 or _ballot(votes[0]) not in sent:
                faults.append(f"seat {seat}: stored {list(map(_ballot, votes))}, never so sent")
        _raise(faults)
        self._check_people(stored)
        self._check_pairs(stored)

    def _check_pairs(self, stored):
        """A preference is under the pair that was played, and a chosen pair has its record."""
        chosen = {(each["run"], _pair(each["trial"])) for each in self.records["pair_chosen"]}
        faults = []
        for (seat, presentation), (vote,) in stored.items():
            if "preference" not in (vote["answers"] or ()):
                continue
            pair, played = _pair(vote["trial"]), self._viewers[seat].played.get(presentation)
            if played and tuple(played) != pair:
                faults.append(f"seat {seat}: a vote on {played} is under {pair}")
            if vote["trial"].get("chosen") and (vote["run"], pair) not in chosen:
                faults.append(f"seat {seat}: no record chose {pair}")
        _raise(faults)

    def _check_people(self, stored):
        """Each vote is under the person who cast it, and each person was shown their own ID."""
        faults = []
        for (seat, presentation), (vote,) in stored.items():
            person, _ = self._viewers[seat].confirmed[presentation]
            if vote["subject"] != person:
                faults.append(f"seat {seat}: a vote of {person} is under {vote['subject']}")
        for seat, viewer in self._viewers.items():
            faults += [f"seat {seat}: {who} was shown the ID {id}" for who, id in viewer.wrong_ids]
        _raise(faults)

    def _check_confirmed(self):
        """A confirmed vote is stored, or else its voter was told, and its trial stayed open."""
        stored = {(vote["seat"], vote["presentation"]): _ballot(vote) for vote in self.given}
        closed = {(vote["seat"], vote["presentation"]) for vote in self.records["vote"]}
        faults = []
        for seat, viewer in self._viewers.items():
            for presentation, (_, sent) in viewer.confirmed.items():
                comes_again = presentation in viewer.refused and (seat, presentation) not in closed
                if stored.get((seat, presentation)) != _ballot(sent) and not comes_again:
                    faults.append(f"seat {seat}: confirmed {_ballot(sent)}, which is not stored")
        _raise(faults)

    def check_all(self):
        """Once all have finished: each has also judged every clip, after it played to its end."""
        self.check_votes()
        self._check_confirmed()
        completed = {
            each["id"]
            for each in self.records["playback"]
            if each["playback"]["outcome"] == "completed"
        }
        judged = {each["subject"]: Counter() for each in self.records["subject"]}
        faults = []
        # A late vote follows the time-out that it replaces.
        for vote in {(v["seat"], v["presentation"]): v for v in self.records["vote"]}.values():
            stimuli, rated = vote["trial"]["stimuli"], vote["trial"]["rated"]
            seen = {
                index
                for showing in vote["showings"]
                if showing["presentation"] in completed
                for index in showing["stimuli"]
            }
            if not seen >= set(rated):
                faults.append(f"subject {vote['subject']} voted on a clip that had not played")
            files = [stimuli[index]["file"] for index in rated]
            if number := vote["trial"].get("comparison"):
                files = [number]
            elif "preference" in (vote["answers"] or ()):
                files = [tuple(files)]
            judged[vote["subject"]].update(files)
        for subject, found in judged.items():
            missed, doubled = list(self._wanted - found), list(found - self._wanted)
            if doubled or (missed and subject not in self.dropped_out):
                faults.append(f"subject {subject} missed {missed}, and judged {doubled} too often")
        _raise(faults)


def _ballot(vote):
    return vote.get("samples") or vote.get("answers")


def _pair(trial):
    return tuple(each["sha256"] for each in trial["stimuli"])


def _raise(faults):
    if faults:
        raise LossError("\n".join(faults))
