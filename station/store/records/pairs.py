"""The record of a choice in a test of adaptive pairs."""

from station.experiment.steps import Trial
from station.store.records.runs import RunRecord


class PairChosen(RunRecord, frozen=True):
    """A comparison that is still to come shows this pair, in place of the planned one."""

    kind = "pair_chosen"

    trial: Trial
    exchanged: Trial | None = None
    """A later comparison that was planned with the chosen pair, and now has the displaced one."""
