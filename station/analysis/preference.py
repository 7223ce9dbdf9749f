"""The analysis of pair comparisons."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, ndtr

from station.analysis import limits, paired_scales
from station.analysis.differences import holm
from station.analysis.jod import groups
from station.analysis.jod_scales import MOST_FOLDS, JodScale, mean_scale, scale_source
from station.analysis.opinion import Z95
from station.analysis.options import Options
from station.analysis.pair_anchors import anchored, references_of
from station.analysis.pair_outliers import FEWEST_SUBJECTS, outliers
from station.analysis.panel import Floats
from station.analysis.result import Result
from station.analysis.trials import Trials, skips_replays_and_time
from station.errors import InputError
from station.text import some

_FOLDS_OF_A_LARGE_SCALE = 10
CHOICES = (
    "A difference of 1 JOD (just-objectionable difference) means that 75% of the choices go one "
    "way. The scale is Thurstone's Case V, with a normal prior whose width is estimated from the "
    "votes. A tie is half a win for each side.",
    "A JOD interval is a 95% interval from leaving out each subject in turn (the jackknife), and "
    "never narrower than the model's own. Two conditions differ significantly where the interval "
    "of their difference excludes zero, with no correction for the number of pairs.",
    "Bradley-Terry values are log strengths, and Thurstone values have P = Φ(difference). Both are "
    "maximum-likelihood estimates, centred within each source, which few or adaptive comparisons "
    "stretch. Their CI is half the 95% interval from the Fisher information, which takes the "
    "comparisons as independent.",
    "No subject is screened out. An outlier's choices are unlikely on the scale of the other "
    "subjects, and much less likely than theirs. Agreement is the share of a subject's choices "
    "that follow the Bradley-Terry order.",
)


def refuse_screening(options: Options) -> None:
    if options.screen not in ("none", "station"):
        raise InputError(
            f"The {options.screen} rule screens ratings, and these are pair comparisons",
            "Leave --screen out. subjects.csv marks outliers, and --where leaves a subject out.",
        )


def analyze_pairs(trials: Trials, options: Options, result: Result) -> None:
    refuse_screening(options)
    rows = trials.counted.astype({"first": str, "second": str})
    unlike = rows[rows["first"] != rows["second"]]
    if unlike.empty:
        raise InputError("No comparison is between two different conditions", "Check the input.")
    result.choices += CHOICES
    predicted = _add_scales(unlike, options, result)
    scale, pairs = result.tables["scale"], result.tables["pairs"]
    _warn(scale, result)
    subjects = _subjects(unlike, scale, trials.subjects).join(outliers(predicted))
    if ties := int((rows["first_won"] == 0.5).sum()):
        tied = (rows["first_won"] == 0.5).groupby(rows["subject"], observed=False)
        subjects["tie_rate"] = tied.mean().to_numpy()
    if trials.votes.order_known:
        subjects = subjects.join(_choices_of_first(rows))
        result.summary["position_bias"] = _position_bias(rows, result)
    result.tables["subjects"] = subjects.join(skips_replays_and_time(trials, result)).reset_index()
    result.summary |= {
        "screen": "none",
        "subjects": rows["subject"].nunique(),
        "subjects_kept": rows["subject"].nunique(),
        "sources": scale["src"].nunique(),
        "stimuli": len(scale),
        "votes": len(rows),
        "delta_s_ci": None,
        "ties": ties,
        "condition_pairs": len(pairs),
        "condition_pairs_differing": int(pairs["jod_differs"].sum()),
        "outliers": list(subjects.index[subjects["outlier"]])
        if subjects["fit_z"].count() >= FEWEST_SUBJECTS
        else None,
    }


def _add_scales(rows: pd.DataFrame, options: Options, result: Result) -> pd.DataFrame:
    """Add the tables of scales and differences. Returns the rows with the first side's `chance`."""
    references = references_of(rows, options)
    rows = with_folds(rows, result)
    folds = rows["fold"].max() + 1
    sources = {str(src): own for src, own in rows.groupby("src", observed=True)}
    centred, chances = {}, []
    for src, own in sources.items():
        centred[src], chance = scale_source(own, folds)
        chances.append(pd.Series(chance, own.index))
    made = {
        src: _scale(sources[src], jod) for src, jod in anchored(centred, references, result).items()
    }
    for place, name in enumerate(("scale", "pairs")):
        joined = pd.concat({src: tables[place] for src, tables in made.items()}, names=["src"])
        result.tables[name] = joined.reset_index("src").reset_index(drop=True)
    conditions = result.tables["scale"]["condition"]
    if not conditions.is_unique and (count := conditions.nunique()) > limits.MOST_CONDITIONS:
        what = "the scale over all sources"
        result.warnings.append(limits.left_out(what, count, "conditions", limits.MOST_CONDITIONS))
    elif not conditions.is_unique:
        mean, shared = mean_scale(list(centred.values())), {*references.values()}
        result.choices.append(
            "Over all sources, the JOD is the mean of the sources' scales, and the other two "
            "scales pool their comparisons."
        )
        if len(shared) == 1:
            mean = mean.anchored(*shared)
        elif shared:
            result.choices.append("That mean is centred, since the references' names differ.")
        result.tables["conditions"] = _scale(rows, mean)[0]
    if folds == 1:
        result.choices.append("With one subject, the JOD intervals come from the model alone.")
    result.summary["jod_zero"] = "reference" if references else "mean"
    return rows.assign(chance=pd.concat(chances))


def with_folds(rows: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The rows with a column `fold`: the part of the panel that the jackknife leaves out."""
    subjects = pd.factorize(rows["subject"].astype(str), sort=True)[0]
    return rows.assign(fold=subjects % _most_folds(rows, result))


def _most_folds(rows: pd.DataFrame, result: Result) -> int:
    """In how many parts the panel is left out. Each part takes a fit of the whole scale."""
    large = limits.conditions_by_source(rows).max() > limits.MOST_CONDITIONS_FOR_ALL_FOLDS
    if not large or rows["subject"].nunique() <= _FOLDS_OF_A_LARGE_SCALE:
        return MOST_FOLDS
    result.choices.append(
        f"A source has more than {limits.MOST_CONDITIONS_FOR_ALL_FOLDS} conditions, so the "
        f"jackknife leaves the subjects out in {_FOLDS_OF_A_LARGE_SCALE} groups."
    )
    return _FOLDS_OF_A_LARGE_SCALE


def win_matrix(rows: pd.DataFrame) -> tuple["pd.Index[str]", Floats]:
    sides = np.concatenate([rows["first"].astype(str), rows["second"].astype(str)])
    codes, names = pd.factorize(sides, sort=True)
    first, second = codes.reshape(2, -1)
    wins = np.zeros((len(names), len(names)))
    np.add.at(wins, (first, second), rows["first_won"].to_numpy())
    np.add.at(wins, (second, first), 1 - rows["first_won"].to_numpy())
    np.fill_diagonal(wins, 0)
    return pd.Index(names), wins


def _scale(rows: pd.DataFrame, jod: JodScale) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scale values of one source's conditions, and the tests between those on one scale."""
    names, wins = win_matrix(rows)
    compared, group = wins + wins.T, groups(wins)
    finite, adjusted = paired_scales.with_finite_scale(wins)
    fits = {name: paired_scales.fit(finite, model) for name, model in paired_scales.MODELS.items()}
    table = pd.DataFrame({"condition": names})
    for name, fit in fits.items():
        table[name], table[f"{name}_ci95"] = fit.values, Z95 * fit.errors
    table["wins"], table["comparisons"] = wins.sum(axis=1), compared.sum(axis=1).round().astype(int)
    table["group"], table["adjusted"] = group + 1, adjusted
    a, b = np.nonzero(np.triu(group[:, None] == group, 1))
    fit = fits["bradley_terry"]
    p = 2 * ndtr(-np.abs(fit.z_of_differences()[a, b]))
    pairs = {
        "condition_a": names[a],
        "condition_b": names[b],
        "wins_a": wins[a, b],
        "wins_b": wins[b, a],
        "difference": fit.values[a] - fit.values[b],
        "p": p,
        "differs": p <= 0.05,
    }
    tested = pd.DataFrame(pairs | jod.differences(a, b))
    tested["jod_p_holm"], tested["jod_differs"] = holm(tested["jod_p"]), tested["jod_p"] <= 0.05
    return table.assign(**jod.columns()), tested


def _warn(scale: pd.DataFrame, result: Result) -> None:
    if len(adjusted := scale.loc[scale["adjusted"], "src"].unique()):
        unbeaten = scale[scale["wins"] == scale["comparisons"]]
        named = unbeaten["condition"] + " in " + unbeaten["src"].astype(str)
        result.warnings.append(
            f"In {some(adjusted)}, some conditions never lose to the rest, or never win, "
            "so the votes set no upper limit to their distance. The values are kept finite. Trust "
            "only the lower end of the interval of such a distance."
            + (f" Never beaten: {some(named)}." if len(named) else "")
        )
    if len(split := scale.loc[scale["group"] > 1, "src"].unique()):
        result.warnings.append(
            f"In {some(split)}, no comparison joins some groups of conditions. Each group "
            "has its own zero, and values of different groups cannot be compared."
        )


def _in_name_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Each comparison as a against b, whichever was shown first."""
    a_first = rows["first"] < rows["second"]
    return rows.assign(
        a=rows["first"].where(a_first, rows["second"]),
        b=rows["second"].where(a_first, rows["first"]),
        a_won=rows["first_won"].where(a_first, 1 - rows["first_won"]),
        a_first=a_first.astype(float),
    )


def _subjects(rows: pd.DataFrame, scale: pd.DataFrame, names: "pd.Index[str]") -> pd.DataFrame:
    value = scale.set_index(["src", "condition"])["bradley_terry"]
    first, second = (
        value.reindex(pd.MultiIndex.from_frame(rows[["src", side]])).to_numpy()
        for side in ("first", "second")
    )
    agrees = 0.5 + np.sign((first - second).round(9)) * (rows["first_won"] - 0.5)
    by_subject = agrees.groupby(rows["subject"], observed=False)
    table = pd.DataFrame({"n": by_subject.size(), "agreement": by_subject.mean()})
    pair = ["subject", "src", "a", "b"]
    ordered = _in_name_order(rows)
    alike = ordered.groupby([*pair, "a_won"], observed=True).size()
    asked = ordered.groupby(pair, observed=True).size()
    if (asked > 1).any():
        same, repeats = (
            (n * (n - 1) // 2).groupby("subject", observed=False).sum() for n in (alike, asked)
        )
        table["repeat_pairs"], table["repeat_same"] = repeats, same / repeats
    return table.set_axis(names)


def _choices_of_first(rows: pd.DataFrame) -> pd.DataFrame:
    decided = rows[rows["first_won"] != 0.5].groupby("subject", observed=False)["first_won"]
    first, n = decided.sum().round().astype(int), decided.size()
    p = np.minimum(2 * bdtr(np.minimum(first, n - first), n, 0.5), 1)
    table = pd.DataFrame({"chose_first": first / n, "chose_first_p": p}).where(n > 0)
    return table.set_axis(table.index.astype(str))


def _position_bias(rows: pd.DataFrame, result: Result) -> dict[str, float | None]:
    """Test whether subjects favour the first or the second clip, by Mantel and Haenszel.

    It goes pair by pair, so that an uneven order is not taken for bias.
    """
    ordered = _in_name_order(rows[rows["first"] != rows["second"]])
    pairs = ordered.groupby(["src", "a", "b"], observed=True)
    won, first = (ordered[name] - pairs[name].transform("mean") for name in ("a_won", "a_first"))
    variance = (pairs["a_won"].var() * pairs["a_first"].var() * (pairs.size() - 1)).sum()
    excess = float((won * first).sum())
    p = float(2 * ndtr(-abs(excess) / np.sqrt(variance))) if variance > 0 else None
    result.choices.append(
        "Position bias is tested within each pair that was shown in both orders (Mantel-Haenszel). "
        "The scales are not corrected for it."
    )
    if p is not None and p <= 0.05:
        result.warnings.append(
            f"Subjects favour what is shown {'first' if excess > 0 else 'second'} (p = {p:.2g})."
        )
    return {"chose_first": float(rows["first_won"].mean()), "p": p}
