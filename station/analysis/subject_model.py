"""P.910 Annex E: quality, and each subject's bias and inconsistency, estimated together."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.analysis.panel import Floats
from station.errors import InputError

MOST_ROUNDS = 1000
_SETTLED = 1e-8
_LEAST_VARIANCE = 1e-8
_ROUNDING = 1e-13
_DENSE_CELLS_PER_VOTE = 8
_LONG_RUN = 8

Codes = NDArray[np.intp]


@dataclass(frozen=True)
class AnnexE:
    stimuli: pd.DataFrame
    """annex_e_mos and annex_e_sos, by stimulus."""
    subjects: pd.DataFrame
    """annex_e_bias and annex_e_inconsistency, by subject."""
    rounds: int


def annex_e(table: pd.DataFrame) -> AnnexE:
    """Fit P.910 Annex E to rows of subject, stimulus and score. Votes may be absent or repeated."""
    if not {"subject", "stimulus", "score"} <= set(table.columns):
        raise InputError("The table lacks a column", "Give subject, stimulus and score.")
    stimulus, stimuli = _numbered(table["stimulus"])
    subject, subjects = _numbered(table["subject"])
    scores = table["score"].to_numpy(float, na_value=np.nan)
    if not (voted := np.isfinite(scores) & (stimulus >= 0) & (subject >= 0)).all():
        stimulus, subject, scores = stimulus[voted], subject[voted], scores[voted]
    if not len(scores):
        raise InputError("There is no vote to analyse", "Check the table.")
    cells = _cells(stimulus, subject, scores, (len(stimuli), len(subjects)))
    mos, sos, bias, inconsistency, rounds = _solve(cells)
    return AnnexE(
        pd.DataFrame({"annex_e_mos": mos, "annex_e_sos": sos}, stimuli),
        pd.DataFrame({"annex_e_bias": bias, "annex_e_inconsistency": inconsistency}, subjects),
        rounds,
    )


def _numbered(names: "pd.Series[str]") -> tuple[Codes, "pd.Index[str]"]:
    if isinstance(names.dtype, pd.CategoricalDtype):
        codes, found = np.asarray(names.cat.codes), names.cat.categories
    elif getattr(names.dtype, "storage", None) == "python" or names.dtype == object:
        codes, found = _numbered_by_address(names)
    else:
        codes, found = pd.factorize(names)
    return np.asarray(codes, np.intp), pd.Index(found, name=names.name)


def _numbered_by_address(names: "pd.Series[str]") -> tuple[Codes, "pd.Index[str]"]:
    """Number names that are Python objects.

    Hashing every name would take longer than the model. Rows mostly share their name's object, so
    they are grouped by its address, and only one of each group is hashed.
    """
    addresses = np.frombuffer(np.ascontiguousarray(names), np.intp)
    changes = addresses[1:] != addresses[:-1]
    if _LONG_RUN * (1 + np.count_nonzero(changes)) <= len(names):  # As in a sorted column.
        starts = np.flatnonzero(np.append(True, changes))
        codes, found = pd.factorize(names.iloc[starts])
        return codes.repeat(np.diff(starts, append=len(names))), found
    group, distinct = pd.factorize(addresses, size_hint=4096)
    # Groups are numbered as they appear, so these rows have a member of each.
    early = group[: group.argmax() + 1] if len(group) else group
    member = np.empty(len(distinct), np.intp)
    member[early] = np.arange(len(early))
    codes, found = pd.factorize(names.iloc[member])
    return group if len(found) == len(distinct) else codes[group], found


class _Cells(NamedTuple):
    """All that the model needs of the votes. The matrices are of stimuli by subjects.

    It sums the votes' offsets from the plain MOS, which keeps the sums of squares accurate.
    """

    plain_mos: Floats
    counts: Any
    sums: Any
    stimulus_squares: Floats
    subject_squares: Floats


def _solve(cells: _Cells) -> tuple[Floats, Floats, Floats, Floats, int]:
    """Iterate the model until it settles. A round is a few products of matrices with vectors."""
    plain_mos, counts, sums, stimulus_squares, squares = cells
    raters, rated = _row_sums(counts), _row_sums(counts.T)
    per_stimulus, per_subject = 1 / np.maximum(raters, 1), 1 / np.maximum(rated, 1)
    totals = _row_sums(sums.T)

    shift, bias = np.zeros(len(raters)), totals * per_subject
    for rounds in range(1, MOST_ROUNDS + 1):  # noqa: B007
        last_shift, last_bias = shift, bias
        mean_square = (
            squares - 2 * _times(sums.T, shift) + _times(counts.T, shift**2)
        ) * per_subject
        variance = np.maximum(mean_square - bias**2, 0)
        weight = 1 / (variance + _LEAST_VARIANCE)
        shift = _times(sums, weight) - _times(counts, weight * bias)
        shift /= np.where(raters, _times(counts, weight), 1)
        bias = (totals - _times(counts.T, shift)) * per_subject
        if np.linalg.norm(shift - last_shift) < _SETTLED:
            break

    # The SOS is the spread of a stimulus's votes, once each subject's bias is taken away.
    whole = stimulus_squares + _times(counts, last_bias**2)
    spread = whole - 2 * _times(sums, last_bias)
    spread -= _times(counts, last_bias) ** 2 * per_stimulus
    sos = np.sqrt(np.where(spread > _ROUNDING * whole, spread, 0)) * per_stimulus
    centre = bias[rated > 0].mean()
    return (
        np.where(raters, plain_mos + shift + centre, np.nan),
        np.where(raters > 1, sos, np.nan),
        np.where(rated, bias - centre, np.nan),
        np.where(rated, np.sqrt(variance), np.nan),
        rounds,
    )


def _times(matrix: Any, vector: Floats) -> Floats:
    if not isinstance(matrix, np.ndarray):
        return np.asarray(matrix @ vector)
    if not any(matrix.strides):  # All its cells are one number.
        return np.full(len(matrix), matrix[0, 0] * vector.sum())
    # On a busy machine, BLAS waits longer for its threads than the product takes.
    return np.asarray(np.einsum("ij,j", matrix, vector))


def _row_sums(matrix: Any) -> Floats:
    return _times(matrix, np.ones(matrix.shape[1]))


def _cells(stimulus: Codes, subject: Codes, scores: Floats, shape: tuple[int, int]) -> _Cells:
    size = shape[0] * shape[1]
    dense = size <= _DENSE_CELLS_PER_VOTE * len(scores)
    places = stimulus * shape[1]
    places += subject
    if dense:
        voted = np.zeros(size, bool)
        voted[places] = True
        if np.count_nonzero(voted) == len(scores):
            votes = np.zeros(size)
            votes[places] = scores
            return _single_votes(votes.reshape(shape), voted.reshape(shape))

    raters = np.bincount(stimulus, minlength=shape[0])
    plain_mos = np.bincount(stimulus, scores, shape[0]) / np.maximum(raters, 1)
    offsets, ones = scores - plain_mos[stimulus], np.ones(len(scores))
    counts: Any
    sums: Any
    if dense:
        counts, sums = (np.bincount(places, each, size).reshape(shape) for each in (ones, offsets))
    else:
        from scipy.sparse import csr_array

        counts, sums = (csr_array((each, (stimulus, subject)), shape) for each in (ones, offsets))
    by_stimulus, by_subject = (
        np.asarray(np.bincount(codes, offsets * offsets, length), float)
        for codes, length in zip((stimulus, subject), shape, strict=True)
    )
    return _Cells(plain_mos, counts, sums, by_stimulus, by_subject)


def _single_votes(votes: Floats, voted: NDArray[np.bool_]) -> _Cells:
    """The cells of a test without repeated votes. Sums over a matrix are quicker than over rows."""
    complete = voted.all()
    counts = np.broadcast_to(1.0, votes.shape) if complete else voted.astype(float)
    plain_mos = _row_sums(votes) / np.maximum(_row_sums(counts), 1)
    votes -= plain_mos[:, None]
    if not complete:
        votes *= counts
    by_stimulus, by_subject = (np.einsum(f"ij,ij->{kept}", votes, votes) for kept in "ij")
    return _Cells(plain_mos, counts, votes, by_stimulus, by_subject)
