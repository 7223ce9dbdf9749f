"""Lab against lab, and method against method."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from station.analysis.options import Options
from station.analysis.panel import correlation
from station.analysis.preference import refuse_screening
from station.analysis.result import Result
from station.analysis.scales import scoring_of
from station.analysis.sides import Side, match, screening_of, side_of
from station.analysis.trials import as_votes, one_row_a_trial
from station.analysis.votes import Votes
from station.errors import InputError
from station.text import some

LOOK_ABOVE, DIFFER_ABOVE = 0.31, 1.0
VERDICTS = ("agree", "investigate", "differ")
_DEFAULTS = Options()


def compare(tests: Mapping[str, Votes | pd.DataFrame], options: Options = _DEFAULTS) -> Result:
    """Compare every two of the named tests. A single test is split by its column `lab`."""
    named = {name: as_votes(votes) for name, votes in tests.items()}
    named = _by_lab(*named.values()) if len(named) == 1 else named
    if len(named) < 2:
        raise InputError(
            "There is nothing to compare with",
            "Give two tests, or one whose votes have a column `lab` with several labs.",
        )
    if all(votes.kind == "pairs" for votes in named.values()):
        refuse_screening(options)
    result = Result()
    methods = {votes.method for votes in named.values()}
    sides = {
        name: side_of(
            name, votes, options, len(methods) > 1 and scoring_of(votes).needs_reference, result
        )
        for name, votes in named.items()
    }
    found = [_agreement(a, b, sides, result) for a, b in combinations(sides, 2)]
    rows, scores, opposed = zip(*found, strict=True)
    agreement = pd.DataFrame(list(rows))
    result.tables |= {
        "agreement": agreement,
        "precision": pd.DataFrame(_precision(name, side) for name, side in sides.items()),
        "scores": pd.concat(scores, ignore_index=True),
        "disagreements": pd.concat(opposed, ignore_index=True),
    }
    result.summary |= {
        "verdict": max(agreement["verdict"], key=VERDICTS.index),
        "screen": screening_of(named.values(), options),
        "ci": options.ci,
        "agreement": agreement.to_dict("records"),
        "precision": result.tables["precision"].to_dict("records"),
    }
    basis = "Student's t" if options.ci == "t" else "the normal distribution"
    result.choices += [
        "Each test decides whether two stimuli differ by a two-sided paired t-test at 5%, with no "
        "correction. An undefined t is a tie. A pair comparison decides by a z-test on its "
        "Bradley-Terry scale, and only within a source.",
        f"Disagreement in over {LOOK_ABOVE}% of pairs should be investigated, and in over "
        f"{DIFFER_ABOVE:g}% means that the tests differ.",
        "Correlations are of the scores as given, so they are negative between scores of "
        "opposite direction.",
        f"Scale use and the mean CI, by {basis}, are over each test's own stimuli without "
        "references. Index A is the mean CI over the range of MOS, B the mean CI on a scale of "
        "1 to 5, and C the mean CI over the range of the scale. Smaller is more precise.",
        f"Screening: {result.summary['screen']}. Flagged trials are "
        f"{'left out' if options.drop_flagged else 'counted'}.",
    ]
    if any(votes.kind == "pairs" for votes in named.values()):
        result.choices.append(
            "A pair comparison's score, MOS range and mean CI are on the Bradley-Terry scale, "
            "which few or adaptive comparisons stretch. Its JOD values are not stretched, so use "
            "them to compare distances. The plot shows them."
        )
    result.choices = list(dict.fromkeys(result.choices))
    return result


def indices(mean_ci: float, mos_range: float, scale_range: float) -> dict[str, float]:
    """Tominaga and colleagues' three ways to compare intervals across scales."""
    return {
        "scale_use": mos_range / scale_range,
        "index_a": mean_ci / mos_range if mos_range else np.nan,
        "index_b": mean_ci * 4 / scale_range,
        "index_c": mean_ci / scale_range,
    }


def _by_lab(votes: Votes) -> dict[str, Votes]:
    if "lab" not in votes.table:
        return {}
    labs = votes.table.groupby("lab", sort=False, observed=True)
    return {str(lab): replace(votes, table=rows) for lab, rows in labs}


def _agreement(
    name_a: str, name_b: str, sides: Mapping[str, Side], result: Result
) -> tuple[dict[str, object], pd.DataFrame, pd.DataFrame]:
    """Compare two tests: the summary's row, the matched scores, and the pairs in disagreement."""
    a, b = sides[name_a], sides[name_b]
    in_a, in_b, way = match(a.stimuli, b.stimuli)
    by_a, by_b = a.decisions[np.ix_(in_a, in_a)], b.decisions[np.ix_(in_b, in_b)]
    judged = np.triu(~np.isnan(by_a + by_b), 1)
    if not judged.any():
        raise InputError(
            f"{name_a} and {name_b} have no two stimuli in common. {name_a} has "
            f"{some(a.stimuli.index, 3)}; {name_b} has {some(b.stimuli.index, 3)}",
            "Give the same stimuli the same names, or the same src and hrc.",
        )
    better, worse = np.nonzero((by_a > 0) & (by_b < 0))
    names = a.stimuli.index[in_a]
    opposed = {"a": name_a, "b": name_b, "better_in_a": names[better], "better_in_b": names[worse]}
    by_a, by_b = by_a[judged], by_b[judged]
    counts = {
        "agree_ranking": int((by_a * by_b > 0).sum()),
        "agree_tie": int(((by_a == 0) & (by_b == 0)).sum()),
        "unconfirmed": int(((by_a == 0) != (by_b == 0)).sum()),
        "disagree": int((by_a * by_b < 0).sum()),
    }
    percent = 100 * counts["disagree"] / len(by_a)
    scores = _scores(a, b, in_a, in_b)
    pair = scores[["score_a", "score_b"]]
    pearson, spearman = (correlation(*each.to_numpy().T) for each in (pair, pair.round(9).rank()))
    result.choices.append(f"Stimuli are matched by {way}.")
    both = f"{name_a} and {name_b}"
    if alone := len(a.stimuli) + len(b.stimuli) - 2 * len(in_a):
        result.warnings.append(f"{alone} stimuli are in only one of {both}, and are not compared.")
    if pearson is not None and pearson * a.sign * b.sign < -0.5:
        result.warnings.append(f"{both} run in opposite directions. Is one DSCQS? Give its method.")
    if not (by_a.any() and by_b.any()):
        result.warnings.append(
            f"One of {both} finds no difference between any stimuli, so the tests cannot disagree."
        )
    row = {
        "a": name_a,
        "b": name_b,
        "stimuli": len(in_a),
        "pairs": len(by_a),
        **counts,
        "disagree_pct": percent,
        "verdict": VERDICTS[(percent > LOOK_ABOVE) + (percent > DIFFER_ABOVE)],
        "pearson": np.nan if pearson is None else pearson,
        "spearman": np.nan if spearman is None else spearman,
    }
    return (
        row,
        scores.assign(a=name_a, b=name_b)[["a", "b", *scores.columns]],
        pd.DataFrame(opposed),
    )


def _scores(a: Side, b: Side, in_a: list[int], in_b: list[int]) -> pd.DataFrame:
    table = pd.DataFrame({"stimulus": a.stimuli.index[in_a]})
    matched, sources = {"a": a.stimuli.iloc[in_a], "b": b.stimuli.iloc[in_b]}, None
    for suffix, own in matched.items():
        table[[f"score_{suffix}", f"ci95_{suffix}"]] = own[["mos", "ci95"]].to_numpy(float)
    for (suffix, own), side in zip(matched.items(), (a, b), strict=True):
        if side.trials.votes.kind == "pairs":
            table[[f"jod_{suffix}", f"jod_ci95_{suffix}"]] = own[["jod", "jod_ci95"]].to_numpy()
            sources = own["src"].to_numpy()
    if sources is not None:
        # A paired scale has no level across sources, so the other test must lose its own.
        scores = table.filter(["score_a", "score_b", "jod_a", "jod_b"])
        table[scores.columns] = scores - scores.groupby(sources).transform("mean")
    return table


def _precision(name: str, side: Side) -> dict[str, object]:
    trials, stimuli = side.trials, side.stimuli
    if "is_reference" in stimuli and not stimuli["is_reference"].all():
        stimuli = stimuli[~stimuli["is_reference"]]
    mean_ci, mos_range = float(stimuli["ci95"].mean()), float(np.ptp(stimuli["mos"]))
    on_scale = trials.scale.known and trials.votes.kind != "pairs"
    row: dict[str, object] = {
        "test": name,
        "method": trials.votes.method,
        "score": side.score,
        "subjects": side.subjects,
        "stimuli": len(stimuli),
        "mos_range": mos_range,
        "mean_ci95": mean_ci,
        **indices(mean_ci, mos_range, trials.scale.nominal_span if on_scale else np.nan),
        "seconds_per_condition": _seconds_per_condition(
            one_row_a_trial(trials.shown, trials.votes)
        ),
    }
    if trials.votes.kind == "pairs":
        row["jod_range"] = float(stimuli["jod"].max() - stimuli["jod"].min())
        row["mean_jod_ci95"] = float(stimuli["jod_ci95"].mean())
    return row


def _seconds_per_condition(shown: pd.DataFrame) -> float:
    """One subject's time for a condition. In pair comparison, conditions share their trials."""
    if "seconds" not in shown or (timed := shown.dropna(subset="seconds")).empty:
        return np.nan
    conditions = len(timed)
    if "first_won" in timed:
        seen = timed.melt(["subject", "src"], ["first", "second"], value_name="condition")
        conditions = len(seen.drop_duplicates(["subject", "src", "condition"]))
    return float(timed["seconds"].sum() / conditions)
