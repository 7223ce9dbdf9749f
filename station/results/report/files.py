"""A result as a folder of files."""

import base64
import json
import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from station.analysis.result import Result
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.escaping import as_csv
from station.fileio.saving import write_whole
from station.results.report.latex import as_latex
from station.results.report.page import Background, ReportPage, analysis_report, comparison_report
from station.text import some
from station.votefiles import write_sujson, write_sureal_json, write_workbook

REPORT, _SUMMARY, _WORKBOOK, _SUREAL = "report.html", "summary.json", "results.xlsx", "sureal.json"
_METHODS, _SUJSON = "methods.txt", "sujson.json"
_MOST_CELLS_IN_A_SHEET = 200_000


def write_analysis(
    out: Path, votes: Votes, result: Result, background: Background, inputs: Collection[Path] = ()
) -> None:
    """Write the report and its tables to a folder. `inputs` must not be overwritten."""
    _protect(out, _names(result), inputs)
    _write(out, result, background, analysis_report(result, background), inputs)
    marked = replace(votes, notes=tuple(background.banners))
    if votes.kind == "ratings":
        write_sureal_json(marked, out / _SUREAL)
    if votes.kind in ("ratings", "pairs"):
        write_sujson(marked, out / _SUJSON)


def write_comparison(
    out: Path, result: Result, background: Background, inputs: Collection[Path] = ()
) -> None:
    _protect(out, _names(result), inputs)
    _write(out, result, background, comparison_report(result, background), inputs)


def summary_json(result: Result, background: Background, files: Collection[str] = ()) -> str:
    summary = result.summary | {
        "banners": list(background.banners),
        "warnings": result.warnings,
        "choices": result.choices,
        "notes": list(background.notes),
        "tables": list(result.tables),
        "inputs": list(background.inputs),
        "files": list(files),
    }
    return json.dumps(_without_nan(summary), indent=2, allow_nan=False) + "\n"


def _names(result: Result) -> list[str]:
    return [_SUMMARY, _WORKBOOK, _SUREAL, _SUJSON, *(f"{name}.csv" for name in result.tables)]


def _protect(out: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    """Refuse to overwrite the votes, or files that are not earlier results, such as stimuli.csv."""
    sources = {path.resolve() for path in inputs}
    with suppress(OSError):  # Writing says why it cannot use the folder.
        for path in (out / name for name in names):
            if path.resolve() in sources or (path.exists() and not (out / REPORT).exists()):
                raise InputError(
                    f"The results would overwrite {path}", "Choose another folder with --out."
                )


def _for_a_paper(report: ReportPage, background: Background) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    if background.methods:
        files[_METHODS] = "\n\n".join([*background.banners, background.methods]) + "\n"
    for name, plot in report.plots.items():
        files[f"figures/{name}.svg"] = base64.b64decode(plot.image.partition(",")[2])
        files[f"figures/{name}.pdf"] = plot.draw_pdf()
        numbers = plot.numbers.assign(**dict.fromkeys(background.marks, 1))
        files[f"figures/{name}.csv"] = as_csv(numbers, "%.12g")
    for name, table in report.tables.items():
        files[f"tables/{name}.tex"] = as_latex(table, name, background.marks.values())
    return files


def _write(
    out: Path, result: Result, background: Background, report: ReportPage, inputs: Collection[Path]
) -> None:
    files = _for_a_paper(report, background)
    _protect(out, files, inputs)
    _remove_earlier(out, [*files, *(f"{name}.csv" for name in result.tables)], inputs)
    if lacking := [f"{name}.pdf" for name, plot in report.plots.items() if plot.lacks_letters]:
        result.warnings.append(
            f"Some letters in {some(lacking)} show as boxes, because no installed font has them. "
            "Use the SVG files, or install a font such as Debian's fonts-noto-cjk."
        )
    write_whole(out / REPORT, report.html)
    for name, content in files.items():
        write_whole(out / name, content)
    mark = dict.fromkeys(background.marks, 1)
    tables = {name: table.assign(**mark) for name, table in result.tables.items()}
    if background.setups:
        tables["subjects"]["setup"] = tables["subjects"]["subject"].map(background.setups)
    for name, table in tables.items():
        write_whole(out / f"{name}.csv", as_csv(table, "%.12g"))
    write_whole(out / _SUMMARY, summary_json(result, background, files))
    sheets = {k: table for k, table in tables.items() if table.size <= _MOST_CELLS_IN_A_SHEET}
    about = [*background.banners, background.title, *result.warnings, *result.choices]
    about += [
        f"{name}.csv is too large for this workbook."
        for name in result.tables
        if name not in sheets
    ]
    text = {"about": pd.DataFrame({"about": [*about, *background.notes, *background.inputs]})}
    write_workbook(sheets | text, out / _WORKBOOK)


def _remove_earlier(out: Path, kept: Collection[str], inputs: Collection[Path]) -> None:
    """Remove an earlier analysis's tables and figures, which would pass for this one's."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = json.loads((out / _SUMMARY).read_bytes())
        stale = {*(f"{name}.csv" for name in earlier["tables"]), *earlier.get("files", ())}
        stale |= {_SUREAL} if earlier.get("kind") == "ratings" else set()
        stale |= {_SUJSON} if earlier.get("kind") in ("ratings", "pairs") else set()
        for path in (*out.iterdir(), *out.glob("figures/*"), *out.glob("tables/*")):
            name = path.relative_to(out).as_posix()
            given = path.resolve() in map(Path.resolve, inputs)
            if name in stale and name not in kept and not given:
                path.unlink()


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_nan(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
