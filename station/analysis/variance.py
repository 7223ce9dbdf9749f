"""Analysis of variance over source, HRC and subject, for any pattern of missing votes."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import fdtrc

from station.analysis.panel import Floats
from station.analysis.subject_model import Codes

CHOICE = (
    "The analysis of variance tests whether each factor, such as the HRC, changes the scores by "
    "more than chance. It uses fixed effects and Type II sums of squares, and compares each factor "
    "with the variance that is left unexplained. If the design cannot separate a factor from "
    "another, it is marked as confounded, and is adjusted only for the subjects."
)


def levels_to_solve(rows: pd.DataFrame) -> int:
    """The size of the largest system of equations that `anova` would solve."""
    models = (["stimulus", "subject"], [*_factors(rows), "subject"])
    return max(sum(sorted(rows[name].nunique() for name in model)[:-1]) for model in models)


def _factors(rows: pd.DataFrame) -> list[str]:
    named = [name for name in ("src", "hrc") if name in rows and rows[name].notna().all()]
    return [name for name in named if rows[name].nunique() > 1]


def anova(rows: pd.DataFrame) -> pd.DataFrame:
    factors = _factors(rows)
    codes = {name: pd.factorize(rows[name])[0] for name in (*factors, "stimulus", "subject")}
    fits = _Fits(rows["score"].to_numpy() - rows["score"].mean(), codes)
    # Each term: the model without it, and the model with it.
    terms = {
        name: ([*(set(factors) - {name}), "subject"], [*factors, "subject"]) for name in factors
    }
    explained = factors
    if len(factors) == 2:
        codes["cell"] = pd.factorize(codes["src"] * (codes["hrc"].max() + 1) + codes["hrc"])[0]
        terms["src:hrc"] = ([*factors, "subject"], ["cell", "subject"])
        explained = ["cell"]
    terms["stimulus"] = ([*explained, "subject"], ["stimulus", "subject"])
    terms["subject"] = (["stimulus"], ["stimulus", "subject"])

    found = []
    for term, (without, whole) in terms.items():
        squares, freedom = fits.gain(without, whole)
        if confounded := freedom <= 0 and term in factors:
            squares, freedom = fits.gain(["subject"], [term, "subject"])
        if freedom > 0:
            found.append((term, squares, freedom, int(confounded)))
    left, rank = fits.of(["stimulus", "subject"])
    found.append(("residual", left, len(rows) - rank, 0))
    table = pd.DataFrame(found, columns=["term", "sum_of_squares", "df", "confounded"])
    table["mean_square"] = table["sum_of_squares"] / table["df"].where(table["df"] > 0)
    tested = (table["term"] != "residual") & (left > 0)
    table["f"] = (table["mean_square"] / table["mean_square"].iloc[-1]).where(tested)
    table["p"] = fdtrc(table["df"], len(rows) - rank, table["f"])
    share = table["sum_of_squares"] / (table["sum_of_squares"] + left)
    table["partial_eta_squared"] = share.where(tested)
    return table[[*table.columns.drop("confounded"), "confounded"]]


class _Fits:
    """Least-squares fits of sums of factors."""

    def __init__(self, scores: Floats, codes: dict[str, Codes]) -> None:
        self._scores, self._codes = scores, codes
        self._done: dict[frozenset[str], tuple[float, int]] = {}
        self._noise = 1e-10 * float(scores @ scores)

    def gain(self, without: list[str], whole: list[str]) -> tuple[float, int]:
        (before, fewer), (after, more) = self.of(without), self.of(whole)
        return (before - after if before - after > self._noise else 0), more - fewer

    def of(self, factors: list[str]) -> tuple[float, int]:
        """The residual sum of squares, and the model's rank."""
        if (key := frozenset(factors)) not in self._done:
            left, rank = self._fit(sorted((self._codes[name] for name in key), key=np.max))
            self._done[key] = (left if left > self._noise else 0), rank
        return self._done[key]

    def _fit(self, factors: list[Codes]) -> tuple[float, int]:
        # The factor with most levels is removed by its means, which leaves a small system.
        *others, largest = factors
        sizes = np.bincount(largest)
        centred = self._scores - (np.bincount(largest, self._scores) / sizes)[largest]
        if not others:
            return float(centred @ centred), len(sizes)
        design = sparse.hstack([_indicators(each) for each in others], format="csr")
        shared = design.T @ _indicators(largest)
        gram = (design.T @ design - shared @ sparse.diags(1 / sizes) @ shared.T).toarray()
        values, vectors = np.linalg.eigh(gram)
        real = values > 1e-9 * max(values[-1], 1)
        along = vectors[:, real].T @ (design.T @ centred)
        return float(centred @ centred - along**2 @ (1 / values[real])), len(sizes) + int(
            real.sum()
        )


def _indicators(codes: Codes) -> "sparse.csr_array[np.float64, tuple[int, int]]":
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
