"""Warnings about a test's design and its panel, which the figures themselves do not show."""

import pandas as pd

from station.analysis.result import Result
from station.text import counted, some

_MOST_OF_THE_TEST = 0.9
_FEWEST_FOR_BT500 = 6
"""No vote of n lies more than (n − 1) / √n sample SDs from their mean, and the rule asks for 2."""
_FEWEST_FOR_PEARSON = 3
"""Each of two subjects makes half of the MOS, so even unrelated votes correlate at about 0.71."""


def warn_of_design(result: Result) -> None:
    stimuli = result.tables.get("stimuli", pd.DataFrame())
    if not {"src", "hrc"} <= {*stimuli}:
        return
    rated = stimuli.dropna(subset=["mos", "src", "hrc"])
    hrcs = rated.groupby("src", observed=True)["hrc"].nunique()
    if len(lacking := hrcs.index[hrcs < rated["hrc"].nunique()]):
        result.warnings.append(
            f"The sources do not all have the same HRCs. These lack some: {some(lacking)}. So the "
            "mean of an HRC also reflects its sources, and the mean of a source its HRCs."
        )


def warn_of_panel(votes: pd.DataFrame, result: Result) -> None:
    rated = votes.groupby("subject", observed=True)["stimulus"].nunique()
    total = votes["stimulus"].nunique()
    if len(partial := rated[rated < _MOST_OF_THE_TEST * total]):
        shares = some(f"{name} ({count})" for name, count in partial.items())
        result.warnings.append(
            f"{counted(len(partial), 'subject')} rated only a part of the {total:,} stimuli: "
            f"{shares}. So a difference in MOS may come from who rated the stimuli."
        )
    raters = votes.groupby("stimulus", observed=True)["subject"]
    rule = result.summary["screen"]
    if rule == "bt500" and (most := int(raters.size().max())) < _FEWEST_FOR_BT500:
        result.warnings.append(
            f"BT.500's rule cannot reject anyone here. It needs {_FEWEST_FOR_BT500} votes on a "
            f"stimulus to find an outlier, and none has more than {most}."
        )
    if rule in ("pearson", "station") and 1 < raters.nunique().max() < _FEWEST_FOR_PEARSON:
        result.warnings.append(
            "The Pearson rule can hardly reject anyone in so small a panel, as each subject's own "
            "votes make half of the MOS."
        )
