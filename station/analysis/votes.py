"""Votes as the analysis takes them, wherever they came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

SIMULATED = "SIMULATED: a simulated device or viewer took part. These are not real results."
PILOT = "PILOT STUDY"

Kind = Literal["ratings", "pairs", "traces", "means"]


@dataclass(frozen=True)
class Votes:
    """The votes of one test, with what is known of their method and scale.

    `table` has one row for each vote. Names are text, and a missing vote is NaN or no row.

    ratings: subject, stimulus, score. Optionally src, hrc, is_reference, repetition (from 1; the
        day in FOWR), lab, flagged, skipped, replays, seconds (of the whole trial), and a column
        `answer_NAME` for each further question.
    pairs: subject, src, first, second, first_won (1, 0, or 0.5 for a tie). `first` and `second`
        are conditions. Optionally flagged, skipped, replays, seconds, and reference (the condition
        that is the source's reference).
    traces: subject, stimulus, time (seconds into the clip), score. Optionally src, hrc,
        is_reference, repetition, flagged, and session_time (seconds into the unbroken run).
    means: one row for each stimulus, with stimulus and mos. Optionally n, sd, ci95, src, hrc and
        is_reference.

    A vote may have `put_off`, for a trial that was skipped and rated later, and `screened_out`,
    with the reason for which a station rejected the subject. Ratings and pairs may have
    `timed_out`, where the voting time ran out.
    """

    kind: Kind
    table: pd.DataFrame
    method: str | None = None
    """As an experiment file names it, if known."""
    scale: tuple[float, float] | None = None
    """The lowest and the highest score that could be given, if known."""
    order_known: bool = True
    """Whether `first` was shown first or on the left. False for a table of winners and losers."""
    descriptions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Further columns, such as a bit rate, indexed by stimulus."""
    notes: tuple[str, ...] = ()
    """How the votes were read: which sheet, rows and columns, and what counted as missing."""
    weights: Mapping[str, float] = field(default_factory=dict)
    """The experiment's own, which apply unless the options give others."""
    from_station: bool = False
    """Whether a station recorded them. Then a blank answer is to a question not asked."""
    sheet: str | None = None
    """The sheet that was read, if the file is a workbook."""
    models: tuple[str, ...] = ()
    """The descriptions that are models' scores, unless the options name others."""

    @property
    def banners(self) -> list[str]:
        """The notes that must mark every output."""
        return [note for note in self.notes if note.startswith(("SIMULATED", PILOT))]


def in_design_order(table: pd.DataFrame) -> pd.DataFrame:
    """The rows sorted by subject, source and HRC, and not as the first subject saw the stimuli."""
    design = [_ranks(table[name]) for name in ("hrc", "src") if name in table]
    order = np.lexsort([*design, pd.factorize(table["subject"])[0]])
    return table.iloc[order].reset_index(drop=True)


def _ranks(names: "pd.Series[str]") -> np.ndarray:
    """Each name's place in natural order, where hrc2 comes before hrc10."""
    ranked = sorted(
        names.unique(), key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
    )
    return np.asarray(pd.Index(ranked).get_indexer(pd.Index(names)))
