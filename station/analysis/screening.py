"""Every rule's verdict on every subject, and the removal of those that the chosen rule rejects."""

import numpy as np
import pandas as pd

from station.analysis.panel import (
    LOWEST_R,
    NEARLY_ALL,
    RuleOutcome,
    by_both,
    by_same_rating,
    judge_correlation,
)
from station.analysis.result import Result
from station.analysis.trials import cell_means
from station.text import counted, some

_RULES = {
    "none": "No subject is screened out. The result of each rule is shown for information only.",
    "pearson": "Subjects are screened out by the Pearson and same-rating rules of VQEG AVHD.",
    "bt500": "Subjects are screened out by the rule of ITU-R BT.500.",
    "station": "Subjects are screened out as during the test. Each station applies the Pearson "
    "and same-rating rules of VQEG AVHD to its own subjects. It keeps no more subjects than the "
    "test needs.",
}
AVHD_CHOICE = (
    "The Pearson rule rejects a subject whose correlation (r) with the MOS of all subjects is "
    f"below {LOWEST_R}. It is applied once, and repeated votes are averaged. The same-rating rule "
    f"rejects a subject who gives the same rating in {NEARLY_ALL:.0%} of their votes or more."
)
BT500_CHOICE = (
    "BT.500's rule uses the sample SD, and includes repeated votes. A stimulus whose votes are all "
    "equal has no outliers. A subject's share of outliers is out of that subject's own votes."
)


def outliers(rows: pd.DataFrame, by: str, ddof: int = 1) -> pd.DataFrame:
    """BT.500's P and Q: each subject's votes far above and far below the others'."""
    scores, groups = rows["score"], rows[by]
    by_group = scores.groupby(groups, observed=True)
    offset = scores - by_group.transform("mean")
    second = (offset**2).groupby(groups, observed=True).transform("mean")
    fourth = (offset**4).groupby(groups, observed=True).transform("mean")
    size = by_group.transform("size")
    # The limits are inclusive, and whole-numbered votes do land on them.
    normal = (fourth / second**2).between(2 - 1e-9, 4 + 1e-9)
    limit = np.where(normal, 2, np.sqrt(20)) * np.sqrt(second * size / (size - ddof)) - 1e-9
    varies = second > 1e-18
    marks = {"n": 1, "p": varies & (offset >= limit), "q": varies & (offset <= -limit)}
    return pd.DataFrame(marks).groupby(rows["subject"], observed=False).sum()


def outliers_in_words(n: int, p: int, q: int) -> str:
    among = f"in {counted(n, 'score')}"
    if not p + q:
        return f"no outliers {among}"
    return f"{counted(p + q, 'outlier')} {among} ({p} too high, {q} too low)"


def by_scatter(n: int, p: int, q: int, most: float = 0.05) -> RuleOutcome:
    """Judge a subject by BT.500: outliers reject when they are frequent and on both sides."""
    if not n:
        return RuleOutcome(False, "no votes")
    found = outliers_in_words(n, p, q)
    if not p + q:
        return RuleOutcome(False, found)
    if (p + q) / n <= most:
        return RuleOutcome(False, f"{found}: within {most:.0%}")
    if abs(p - q) / (p + q) >= 0.3:
        return RuleOutcome(False, f"{found}: over {most:.0%}, but one-sided")
    return RuleOutcome(True, f"{found}: over {most:.0%}, and on both sides")


def bt500(rows: pd.DataFrame) -> pd.DataFrame:
    counts = outliers(rows, "stimulus")
    verdicts = [by_scatter(*each) for each in counts.to_numpy().tolist()]
    table = as_columns("bt500", verdicts)
    table.insert(0, "bt500_p", counts["p"].to_numpy())
    table.insert(1, "bt500_q", counts["q"].to_numpy())
    return table


def avhd(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[RuleOutcome]]:
    """Judge by AVHD's two rules. Returns their columns, and their joint verdicts."""
    pearson = _by_pearson(rows)
    own = {name: each.to_numpy() for name, each in rows.groupby("subject", observed=True)["score"]}
    same = [by_same_rating(own.get(name, np.empty(0))) for name in rows["subject"].cat.categories]
    columns = [as_columns("pearson", pearson, "r"), as_columns("same_rating", same, "share")]
    joint = [RuleOutcome(each.rejected, each.reason) for each in map(by_both, pearson, same)]
    return pd.concat(columns, axis=1), joint


def _by_pearson(rows: pd.DataFrame) -> list[RuleOutcome]:
    """As `panel.by_pearson`, with no matrix: in a crowd test, nearly all of it would be empty."""
    cells = cell_means(rows).dropna().reset_index()
    raters = cells.groupby("stimulus", observed=True)["score"]
    figures = [cells["score"], raters.transform("mean"), raters.transform("size")]
    counts = cells.groupby("subject", observed=False).size().to_numpy()
    return [
        judge_correlation(own, mos, alone=bool((sizes == 1).all()))
        for own, mos, sizes in np.split(np.array(figures, float), counts.cumsum()[:-1], axis=1)
    ]


def as_columns(rule: str, verdicts: list[RuleOutcome], value: str | None = None) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            f"{rule}_rejected": [int(each.rejected) for each in verdicts],
            f"{rule}_reason": [each.reason for each in verdicts],
        }
    )
    if value:
        table.insert(0, f"{rule}_{value}", np.array([each.value for each in verdicts], float))
    return table


def screen(rows: pd.DataFrame, by_bt500: pd.DataFrame, rule: str, result: Result) -> pd.DataFrame:
    """The table of subjects, with `rejected` and `reason` from the rule that is applied."""
    by_avhd, joint = avhd(rows)
    table = pd.concat([by_avhd, by_bt500], axis=1)
    found = _by_station(rows)
    rule = "none" if rule == "station" and "screened_out" not in rows else rule
    rejected, reason = {
        "station": ([int(bool(each)) for each in found], [each or "passed" for each in found]),
        "none": (0, "not screened"),
        "pearson": ([int(each.rejected) for each in joint], [each.reason for each in joint]),
        "bt500": (table["bt500_rejected"], table["bt500_reason"]),
    }[rule]
    votes = rows.groupby("subject", observed=False).size().to_numpy()
    table = pd.DataFrame({"n": votes, "rejected": rejected, "reason": reason}).join(table)
    table = table.set_axis(rows["subject"].cat.categories.rename("subject"))
    voted = table["n"] > 0
    if table.loc[voted, "rejected"].all():
        result.warnings.append("Screening would reject every subject, so all of them are kept.")
        table["rejected"] = 0
        table.loc[voted, "reason"] = "kept, as all would be rejected: " + table["reason"]
    if not voted.all():
        result.warnings.append(f"Subjects with no vote: {some(table.index[~voted])}.")
    result.choices += [_RULES[rule], AVHD_CHOICE]
    result.summary |= {
        "screen": rule,
        "subjects": int(voted.sum()),
        "subjects_kept": int((voted & (table["rejected"] == 0)).sum()),
    }
    for column in ("rejected", "pearson_rejected", "same_rating_rejected", "bt500_rejected"):
        result.summary[column] = list(table.index[table[column] == 1])
    return table


def _by_station(rows: pd.DataFrame) -> list[str]:
    if "screened_out" not in rows:
        return []
    return list(rows.groupby("subject", observed=False)["screened_out"].first().fillna(""))


def of_kept(rows: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["subject"].isin(subjects.index[subjects["rejected"] == 1])]
