"""SI and TI as text."""

import csv
import io
from collections.abc import Collection, Iterable

from station.fileio.escaping import as_cell
from station.siti.result import Aggregates, Siti


def summary(results: Iterable[Siti], suggested: Collection[str]) -> str:
    rows = [["SI mean", "min", "max", "TI mean", "min", "max", "Frames", "Read as", "File"]]
    for each in results:
        settings = each.settings
        read_as = f"{settings.bit_depth}-bit {settings.range} {settings.transfer or 'legacy'}"
        numbers = [*_cells(each.si_aggregates), *_cells(each.ti_aggregates), str(len(each.si))]
        cuts = "" if each.scene_cuts is None else f"  (cuts left out: {len(each.scene_cuts)})"
        rows.append([*numbers, read_as, each.file + cuts])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([*map(str.rjust, numbers, widths), read_as.ljust(widths[-2]), file])
        for *numbers, read_as, file in rows
    ]
    if suggested:
        lines += ["", "Suggested, to cover the SI/TI plane:", *(f"  {file}" for file in suggested)]
    return "\n".join(lines)


def _cells(values: Aggregates | None) -> list[str]:
    if values is None:
        return ["-"] * 3
    return [f"{value:.2f}" for value in (values.mean, values.min, values.max)]


def frames_csv(results: Iterable[Siti]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["file", "frame", "si", "ti", "scene_cut"])
    for each in results:
        for frame, (si, ti) in enumerate(zip(each.si, (None, *each.ti), strict=True), 1):
            cut = None if each.scene_cuts is None else int(frame in each.scene_cuts)
            table.writerow([as_cell(each.file), frame, si, ti, cut])
    return text.getvalue()
