"""Which condition of each source is at zero on the JOD scale."""

import pandas as pd

from station.analysis.jod_scales import JodScale
from station.analysis.options import Options
from station.analysis.result import Result
from station.errors import InputError
from station.text import some


def references_of(rows: pd.DataFrame, options: Options) -> dict[str, str]:
    """The reference by source, if the options ask for a zero there. Each was compared."""
    if options.reference is None and not options.zero_at_reference:
        return {}
    named = options.reference if options.reference is not None else rows.get("reference")
    rows = rows.assign(reference=named).astype({"reference": "string"})
    found = rows[rows["reference"].eq(rows["first"]) | rows["reference"].eq(rows["second"])]
    if found.empty:
        there = some(sorted({*rows["first"], *rows["second"]}), 30)
        raise InputError(
            "These comparisons mark no condition as the reference"
            if options.reference is None
            else f"There is no condition {options.reference!r} to be the reference",
            f"Name one with --reference. The conditions are: {there}.",
        )
    return dict(zip(found["src"], found["reference"], strict=True))


def anchored(
    scales: dict[str, JodScale], references: dict[str, str], result: Result
) -> dict[str, JodScale]:
    if not references:
        result.choices.append("JOD values are centred on zero within each source.")
        return scales
    result.choices.append(
        f"Each source's reference ({some(sorted({*references.values()}))}) is at 0 JOD, so an "
        "interval is that of the distance from the reference."
    )
    if lacking := [src for src in scales if src not in references]:
        result.warnings.append(
            f"No reference was compared in {some(lacking)}. There, the JOD values are centred on "
            "zero, and are not distances from a reference."
        )
    return {
        src: scale.anchored(references[src]) if src in references else scale
        for src, scale in scales.items()
    }
