"""The analysis of one score for each trial: ACR, ACR-HR, DCR, CCR, DSCQS and SAMVIQ."""

from collections.abc import Mapping

import pandas as pd

from station.analysis import limits, opinion, repeats, screening, variance, weighting
from station.analysis.descriptions import analyze_descriptions
from station.analysis.differences import Decisions, all_pairs, delta_s_ci, hrc_differences
from station.analysis.options import Options
from station.analysis.result import Result
from station.analysis.subject_model import MOST_ROUNDS, annex_e
from station.analysis.trials import Trials, skips_replays_and_time, subject_means
from station.errors import InputError
from station.text import some

_COLLAPSED = 0.001


def screen_ratings(
    trials: Trials, options: Options, result: Result
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Screen the subjects. Returns their table, and the votes of those who are kept."""
    rows = trials.counted
    subjects = screening.screen(rows, screening.bt500(rows), options.screen, result)
    result.choices.append(screening.BT500_CHOICE)
    return subjects, screening.of_kept(rows, subjects)


def analyze_ratings(
    trials: Trials, options: Options, runs: Mapping[str, pd.DataFrame], result: Result
) -> None:
    subjects, kept = screen_ratings(trials, options, result)
    differences = difference_scores(trials, kept, options, result)
    bias = opinion.subject_bias(trials.counted)
    levelled = opinion.mean_scores(opinion.without_bias(kept, bias), "stimulus", options.ci)
    model_stimuli, model_subjects = _subject_model(trials, result)
    parts = {**weighting.questions(kept), **runs}
    columns = [
        trials.stimulus_facts(),
        _scores(trials, kept, differences, "stimulus", options),
        model_stimuli,
        levelled.drop(columns="n").add_suffix("_bias_removed"),
        *weighting.part_columns(parts, options.ci),
    ]
    if options.weights:
        if trials.votes.from_station:
            parts |= weighting.unasked_as_nothing(kept, options.weights, result)
        columns.append(
            weighting.weighted(parts | {"score": kept}, options.weights, options.ci, result)
        )
    stimuli = pd.concat(columns, axis=1).reindex(columns[0].index)
    subjects = subjects.join(model_subjects).assign(p913_bias=bias.to_numpy())
    result.tables |= {"stimuli": stimuli, "subjects": subjects}
    for factor, name in (("src", "sources"), ("hrc", "hrcs")):
        if factor in kept:
            result.tables[name] = _scores(trials, kept, differences, factor, options).reset_index()
    if repeats.most_repeats(kept) > 1:
        if (most := repeats.most_repeats(trials.counted)) <= limits.MOST_REPEATS:
            subjects = subjects.join(repeats.self_agreement(trials.counted))
            repeats.fowr(kept, result)
        else:
            what, things = "the agreement of repeats", "votes of one subject on one stimulus"
            result.warnings.append(limits.left_out(what, most, things, limits.MOST_REPEATS))
        by_subject = kept.groupby(["stimulus", "subject"], observed=True)[["score"]].mean()
        stimuli["ci95_subjects"] = opinion.mean_scores(
            by_subject.reset_index(), "stimulus", options.ci
        )["ci95"]
        result.choices.append(
            "Repeated votes are pooled in n, MOS, SD and CI. The column ci95_subjects, and the "
            "t-tests, take each subject's mean instead."
        )
    decisions = _find_differences(trials, kept, stimuli, result)
    _find_hrc_differences(kept, result)
    if (levels := variance.levels_to_solve(kept)) <= limits.MOST_LEVELS_IN_ANOVA:
        result.tables["anova"] = variance.anova(kept)
        result.choices.append(variance.CHOICE)
    else:
        what, things = "the analysis of variance", "levels beside those of the largest factor"
        result.warnings.append(limits.left_out(what, levels, things, limits.MOST_LEVELS_IN_ANOVA))
    analyze_descriptions(
        stimuli,
        trials.votes.descriptions,
        trials.scale,
        options,
        result,
        group_scores=lambda groups: _group_scores(trials, kept, differences, groups, options),
        decisions=decisions,
        by_subject=subject_means(kept) if options.curves else None,
    )
    _summarise(trials, kept, stimuli, result)
    result.tables["stimuli"] = stimuli.reset_index()
    result.tables["subjects"] = subjects.join(skips_replays_and_time(trials, result)).reset_index()


def _scores(
    trials: Trials, kept: pd.DataFrame, differences: pd.DataFrame | None, by: str, options: Options
) -> pd.DataFrame:
    table = opinion.table_2(kept, by, trials.scale, options.ci)
    if differences is None:
        return table
    if by == "src":
        differences = differences[~differences["is_reference"]]
    dmos = opinion.mean_scores(differences, by, options.ci)
    return table.join(dmos.set_axis(["dmos_n", "dmos", "dmos_sd", "dmos_ci95"], axis=1))


def _group_scores(
    trials: Trials,
    kept: pd.DataFrame,
    differences: pd.DataFrame | None,
    groups: "pd.Series[str]",
    options: Options,
) -> pd.DataFrame:
    own = pd.Categorical(kept["stimulus"].astype(str).map(groups), groups.dropna().unique())
    differences = None if differences is None else differences.assign(group=own)
    return _scores(trials, kept.assign(group=own), differences, "group", options)


def difference_scores(
    trials: Trials, kept: pd.DataFrame, options: Options, result: Result
) -> pd.DataFrame | None:
    """The votes as differences from the hidden reference, for DMOS. None if there is none."""
    scoring, scale = trials.scoring, trials.scale
    marked = "src" in kept and "is_reference" in kept and kept["is_reference"].any()
    if not (marked and scoring.may_hide_reference and scale.has_good_and_poor):
        if options.crush:
            raise InputError("There is no DMOS to crush", "It needs hidden references in ACR.")
        if options.reference is not None and not scoring.needs_reference:
            result.warnings.append(
                f"HRC {options.reference} is marked as the reference, but there is no DMOS. That "
                "needs ACR or SAMVIQ on a known scale, and each stimulus's src."
            )
        if scoring.needs_reference:
            result.warnings.append(
                "There is no DMOS: it needs a known scale, each stimulus's src, and votes on "
                "references. Mark them with a column is_reference, or name their HRC with "
                "--reference."
            )
        return None
    if options.crush and not scale.has_five_levels:
        raise InputError("Crushing is defined only for the scale of 1 to 5", "Leave it off.")
    differences = opinion.difference_scores(kept, scale.high, options.crush)
    references = kept[kept["is_reference"]].groupby("src", observed=True)["stimulus"].nunique()
    if len(lacking := pd.Index(kept["src"].dropna().unique()).difference(references.index)):
        result.warnings.append(f"No DMOS for sources with no reference: {some(lacking)}.")
    if len(several := references.index[references > 1]):
        result.warnings.append(f"DMOS uses the mean of several references in: {some(several)}.")
    result.summary["dmos_crushed"] = options.crush
    result.choices.append(
        "A difference score (DV) is a subject's vote on a clip, minus their vote on its reference, "
        f"plus {scale.high:g}. DMOS is the mean of these. Higher is better, and {scale.high:g} "
        f"equals the reference. Values above {scale.high:g} are "
        f"{'crushed to 7·DV/(2 + DV)' if options.crush else 'kept as they are (not crushed)'}. "
        "A source's DMOS leaves its reference out. All other results use the votes as given."
    )
    return differences


def _subject_model(trials: Trials, result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    model = annex_e(trials.counted)
    inconsistency = model.subjects["annex_e_inconsistency"].dropna()
    dominant = inconsistency.index[inconsistency < _COLLAPSED]
    collapsed = 0 < len(dominant) < len(inconsistency)
    if collapsed:
        result.warnings.append(
            f"Annex E gives nearly all the weight to subject {some(dominant)}. This happens with "
            "small panels, and with subjects who have very few votes. Use the plain MOS."
        )
    if model.rounds == MOST_ROUNDS:
        result.warnings.append(f"Annex E did not converge after {MOST_ROUNDS} rounds.")
    result.summary |= {"annex_e_rounds": model.rounds, "annex_e_collapsed": collapsed}
    result.choices.append(
        "The model of P.910 Annex E is calculated as in its reference code, with a mean bias of "
        "zero. SOS is the standard error of its MOS. This model and P.913's subject bias use all "
        "subjects, including those who are screened out."
    )
    return model.stimuli, model.subjects


def _find_differences(
    trials: Trials, kept: pd.DataFrame, stimuli: pd.DataFrame, result: Result
) -> Decisions | None:
    rated = stimuli.index[stimuli["n"] > 0]
    cells = len(stimuli) * len(trials.subjects)
    for count, things, limit in (
        (len(rated), "stimuli", limits.MOST_STIMULI_IN_PAIRS),
        (cells, "cells in a table of stimuli by subjects", limits.MOST_CELLS_IN_A_MATRIX),
    ):
        if count > limit:
            what = "the t-tests between stimuli, ΔS_CI, and Krasula's analysis of models"
            result.warnings.append(limits.left_out(what, count, things, limit))
            result.summary["delta_s_ci"] = None
            return None
    tests = all_pairs(subject_means(kept).loc[rated].to_numpy())
    span = trials.scale.nominal_span
    width = 0.1 if span <= 10 else float(f"{span / 40:.2g}")
    precision, curve = delta_s_ci(stimuli.loc[rated, "mos"].to_numpy(), tests.decisions, width)
    stimuli["above"] = pd.Series((tests.decisions > 0).sum(axis=1), rated, "Int64")
    stimuli["below"] = pd.Series((tests.decisions < 0).sum(axis=1), rated, "Int64")
    pairs = len(rated) * (len(rated) - 1) // 2
    result.tables["delta_s_curve"] = curve
    result.summary |= {
        "delta_s_ci": precision,
        "delta_s_bin": width,
        "stimulus_pairs": pairs,
        "stimulus_pairs_differing": int((tests.decisions > 0).sum()),
    }
    if len(rated) <= limits.MOST_STIMULI_IN_DIFFERENCES:
        matrix = pd.DataFrame(tests.decisions, rated, list(rated))
        result.tables["stimulus_differences"] = matrix.reset_index(allow_duplicates=True)
    if tests.untestable and kept["subject"].nunique() > 1:
        result.warnings.append(
            f"{tests.untestable} of {pairs} pairs of stimuli have fewer than two subjects in "
            "common. They count as ties, which makes ΔS_CI larger."
        )
    result.choices.append(
        "Two stimuli are compared with a two-sided paired t-test at the 5% level, with no "
        "correction for multiple tests. If t cannot be calculated, they count as equal. For "
        f"ΔS_CI, the pairs are grouped by their difference in MOS, in steps of {width:g}. ΔS_CI is "
        "the first group in which 95% of the pairs differ."
    )
    return tests.decisions


def _find_hrc_differences(kept: pd.DataFrame, result: Result) -> None:
    if "hrc" not in kept or (count := kept["hrc"].nunique()) < 2:
        return
    what = "the t-tests between HRCs"
    rows = max(count * (count - 1) // 2, len(kept["hrc"].cat.categories))
    if count > limits.MOST_HRCS_IN_PAIRS:
        result.warnings.append(limits.left_out(what, count, "HRCs", limits.MOST_HRCS_IN_PAIRS))
    elif (cells := rows * len(kept["subject"].cat.categories)) > limits.MOST_CELLS_IN_A_MATRIX:
        things = "cells in a table of pairs by subjects"
        result.warnings.append(limits.left_out(what, cells, things, limits.MOST_CELLS_IN_A_MATRIX))
    else:
        means = subject_means(kept, "hrc").dropna(how="all")
        result.tables["hrc_differences"] = hrc_differences(means)
        result.choices.append(
            "Two HRCs are compared with a paired t-test at the 5% level, with Holm's correction. "
            "The test uses each subject's mean over the sources."
        )


def _summarise(trials: Trials, kept: pd.DataFrame, stimuli: pd.DataFrame, result: Result) -> None:
    scale = trials.scale
    result.summary |= {
        "stimuli": int((stimuli["n"] > 0).sum()),
        "votes": len(kept),
        "mean_ci95": float(stimuli["ci95"].mean()),
    }
    if len(unrated := stimuli.index[stimuli["n"] == 0]):
        result.warnings.append(f"Stimuli with no vote that counts: {some(unrated)}.")
    if scale.has_good_and_poor:
        good, poor = scale.good_and_poor()
        worse = f"of {poor:g} or less" if scale.discrete else f"under {poor:.4g}"
        result.choices.append(f"%GOB counts votes of {good:.4g} or more, and %POW votes {worse}.")
    if "src" in kept or "hrc" in kept:
        result.choices.append("The results for a source or an HRC use all of its votes together.")
