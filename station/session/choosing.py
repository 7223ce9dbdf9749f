"""Choosing the pair of a run's next comparison, from everyone's votes so far."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from station.analysis.pair_sampling import Posterior
from station.analysis.panel import Floats
from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.methods.method import Item
from station.experiment.steps import Trial
from station.session.run import Run
from station.session.wins import ShownPair, WinTally
from station.store.records import PairChosen, RunRecord

_AS_GOOD = 0.999


@dataclass(frozen=True)
class ChoiceBasis:
    """All that a choice within one source rests on. It is a copy, which a thread may work on."""

    wins: Floats
    firsts: Floats
    pending: list[ShownPair]
    """The pairs that are handed out and not answered, once for each viewer."""
    own: Floats
    """As `firsts`, for the viewers who will get this pair, with their pending ones."""
    unwanted: list[tuple[int, int]]
    """The pairs that have the two HRCs of a neighbouring trial."""
    seed: int


def next_to_choose(run: Run) -> Trial | None:
    """The run's next comparison, if its pair is still to be chosen.

    The present step is never changed, as the viewer may be starting it.
    """
    if run.ended:
        return None
    for step in run.steps[1:]:
        if isinstance(step, Trial) and step.comparison and _voters(run, step):
            return step if run.is_unsettled(step) else None
    return None


def basis_of(
    run: Run, trial: Trial, design: AdaptiveDesign, tally: WinTally, under_way: Iterable[Run]
) -> ChoiceBasis:
    """`under_way` has the panel's runs that have not ended, with this one."""
    src, seats = _source(trial, design), _voters(run, trial)
    firsts, own = tally.firsts[src].copy(), np.zeros_like(tally.firsts[src])
    pending = []
    for each in under_way:
        for seat, pair in _pending(each, tally):
            if pair.src == src:
                pending.append(pair)
                firsts[pair[1:]] += 1
                own[pair[1:]] += each is run and seat in seats
    for pair in (e for seat in seats for e in tally.shown_to(run.viewers[seat].subject)):
        if pair.src == src:
            own[pair[1:]] += 1
    place, index = run.steps.index(trial), {e.hrc: n for n, e in enumerate(design.conditions[src])}
    beside = [
        run.steps[place - 1],
        *(e for e in run.steps[place + 1 :][:1] if not run.is_unsettled(e)),
    ]
    hrcs = ([each.hrc for each in step.stimuli] for step in beside if isinstance(step, Trial))
    unwanted = [(index[one], index[other]) for one, other in hrcs if {one, other} <= index.keys()]
    seed = crc32(f"{run.method.file.seed} {run.started.order} {trial.comparison}".encode())
    return ChoiceBasis(tally.wins[src].copy(), firsts, pending, own, unwanted, seed)


def best_pair(basis: ChoiceBasis) -> tuple[int, int]:
    """The pair that is expected to tell most, in the order that evens out the sides."""
    posterior, random = Posterior(basis.wins), np.random.default_rng(basis.seed)
    for pair in basis.pending:
        posterior.expect(pair.first, pair.second)
    allowed = ~np.eye(len(basis.own), dtype=bool)
    apart = allowed.copy()
    for one, other in basis.unwanted:
        apart[one, other] = apart[other, one] = False
    for wish in (_least_had(basis), posterior.joining(), apart):
        allowed = _narrowed(allowed, wish)
    gains = posterior.gains()
    best = np.argwhere(allowed & (gains >= _AS_GOOD * gains[allowed].max()))
    one, other = map(int, random.choice(best))
    # Both orders are among the best, so chance decides where nothing is uneven.
    return min((one, other), (other, one), key=lambda order: _unevenness(basis, *order))


def chosen(
    run: Run, trial: Trial, design: AdaptiveDesign, basis: ChoiceBasis, pair: tuple[int, int]
) -> list[RunRecord]:
    """The record that gives a comparison this pair. There is none if the choice comes too late."""
    if trial not in run.steps[1:] or run.ended or not run.is_unsettled(trial):
        return []
    clips, voters = design.conditions[_source(trial, design)], _voters(run, trial)
    # A viewer may have rated that pair under another number, on another visit or with others.
    seen = _seen_before(run, trial, design)
    is_new = seen and _least_had(basis)[tuple(map(clips.index, seen.stimuli))]
    item = seen if seen and is_new else design.pair(clips[pair[0]], clips[pair[1]])
    one, other = map(clips.index, item.stimuli)
    had = int(basis.own[one, other] + basis.own[other, one]) // max(1, len(voters))
    news = {"stimuli": item.stimuli, "item": item.name, "repetition": had + 1, "chosen": True}
    # So no pair comes twice, even where a later comparison has to be shown as it was planned.
    later = (
        e for e in run.steps[1:] if isinstance(e, Trial) and e != trial and run.is_unsettled(e)
    )
    holder = next((each for each in later if each.item == item.name), None)
    displaced = {"stimuli": trial.stimuli, "item": trial.item}
    return [
        PairChosen(
            experiment=run.started.experiment,
            run=run.started.run,
            trial=trial.model_copy(update=news),
            exchanged=holder.model_copy(update=displaced) if holder else None,
        )
    ]


def _seen_before(run: Run, trial: Trial, design: AdaptiveDesign) -> Item | None:
    """The pair that this comparison had on an earlier visit, where it got no vote or was redone."""
    seen = {key for seat in _voters(run, trial) for key in run.seen_earlier(run.viewers[seat])}
    for name, first, *_ in sorted(key for key in seen if key[2:] == trial.key):
        if (item := design.item_named(name)) and item.src == _source(trial, design):
            return item if item.stimuli[0].sha256 == first else design.pair(*item.stimuli[::-1])
    return None


def _least_had(basis: ChoiceBasis) -> NDArray[np.bool_]:
    """The pairs that the viewers have had least often."""
    had = basis.own + basis.own.T
    return np.asarray(had == had[~np.eye(len(had), dtype=bool)].min())


def _narrowed(allowed: NDArray[np.bool_], wish: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return both if (both := allowed & wish).any() else allowed


def _unevenness(basis: ChoiceBasis, first: int, second: int) -> tuple[float, ...]:
    """How much more often this order was shown than the other: of the pair, then of its clips."""
    own, everyone = basis.own - basis.own.T, basis.firsts - basis.firsts.T
    leads = (own + everyone).sum(axis=1)
    return own[first, second], everyone[first, second], leads[first] - leads[second]


def _pending(run: Run, tally: WinTally) -> Iterator[tuple[int, ShownPair]]:
    """Each pair that the run is sure to show, with each seat that has yet to vote on it."""
    for place, step in enumerate(run.steps):
        if place and run.is_unsettled(step):
            continue
        if isinstance(step, Trial) and (pair := tally.pair_of(step)):
            yield from ((seat, pair) for seat in _voters(run, step))


def _source(trial: Trial, design: AdaptiveDesign) -> str:
    return (design.current(trial) or trial).stimuli[0].src


def _voters(run: Run, trial: Trial) -> list[int]:
    return [seat for seat in run.viewers if run.asks(seat, trial)]
