"""sureal's data sets: JSON out, and JSON or its Python form in."""

import ast
import json
import math
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from station.analysis.limits import refuse_many_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.limits import MOST_VALUES_IN_PYTHON, LimitError
from station.fileio.nested import parse_nested, too_deep
from station.fileio.saving import write_whole
from station.votefiles import labels
from station.votefiles.choices import Choices
from station.votefiles.scales import check_scale

WRONG_FORM = (ValueError, SyntaxError, LookupError, TypeError, AttributeError, OverflowError)
"""What Python raises where a part of a data set is not of the expected kind."""


def write_sureal_json(votes: Votes, path: Path) -> None:
    """Write ratings as a data set for sureal. Its JSON cannot hold pairs or traces."""
    if votes.kind != "ratings":
        raise InputError(f"sureal's JSON cannot store {votes.kind}", "Use the workbook instead.")
    table = votes.table
    if "repetition" in table:
        table = table.sort_values("repetition", kind="stable")
    scores: dict[str, dict[str, list[float]]] = {name: {} for name in votes.table["stimulus"]}
    given = table[table["score"].notna()]
    for stimulus, subject, score in zip(
        given["stimulus"], given["subject"], given["score"], strict=True
    ):
        scores[stimulus].setdefault(subject, []).append(float(score))
    stimuli = votes.table.drop_duplicates("stimulus").to_dict("records")
    sources: dict[str, dict[str, Any]] = {}
    clips: list[dict[str, Any]] = []
    for each in (each for each in stimuli if scores[each["stimulus"]]):
        name = each["stimulus"]
        src = each["src"] if isinstance(each.get("src"), str) and each["src"] else name
        # sureal knows a reference by its path, so a source without one must match no clip.
        source = {"content_id": len(sources), "content_name": src, "path": f"{src} (source)"}
        source = sources.setdefault(src, source)
        if each.get("is_reference") in (True, 1):
            source["path"] = name
        opinions = {who: own[0] if len(own) == 1 else own for who, own in scores[name].items()}
        clips.append(
            {"content_id": source["content_id"], "asset_id": len(clips), "path": name}
            | ({"hrc": each["hrc"]} if isinstance(each.get("hrc"), str) else {})
            | {"os": opinions}
        )
    data: dict[str, Any] = {"dataset_name": path.stem}
    if votes.banners:
        data["banners"] = votes.banners
    if votes.scale:
        data["ref_score"] = float(votes.scale[1])
    data |= {"ref_videos": list(sources.values()), "dis_videos": clips}
    # ASCII, since sureal opens the file in the locale's encoding.
    write_whole(path, chain(json.JSONEncoder(indent=1, allow_nan=False).iterencode(data), "\n"))


def read_data_set(path: Path, text: str, choices: Choices) -> Votes:
    try:
        parser = partial(_assignments, path) if path.suffix.lower() == ".py" else json.loads
        data = parse_nested(path, text, parser)
        sources = {each["content_id"]: each for each in data["ref_videos"]}
        clips, banners = data["dis_videos"], list(map(str, data.get("banners", ())))
        names = clip_names([str(clip.get("path", "")) for clip in clips])
        refuse_many_votes(sum(len(clip["os"]) for clip in clips), path)
        if any(isinstance(key, tuple) for clip in clips for key in clip["os"]):
            return _comparisons(clips, names, sources)
        rows = [
            row
            for clip, name in zip(clips, names, strict=True)
            for row in _ratings(clip, name, sources[clip["content_id"]])
        ]
        table = pd.DataFrame(rows).astype({"score": float})
    except WRONG_FORM as error:
        raise InputError(
            f"{path} is not a data set of sureal with raw votes ({fault(error)})",
            "Give one with ref_videos, and dis_videos that each have “os”, or a suJSON file.",
        ) from error
    return checked_ratings(path, table, choices, ["This is a data set of sureal.", *banners])


def checked_ratings(path: Path, table: pd.DataFrame, choices: Choices, about: list[str]) -> Votes:
    """A data set's ratings as votes, with the missing ones marked and the scale checked."""
    marks = pd.to_numeric(pd.Series(list(choices.missing), dtype=object), errors="coerce")
    table["score"] = table["score"].mask(table["score"].isin(marks))
    if table["score"].isna().all():
        raise InputError(f"{path} contains no votes", "Give a data set with raw votes.")
    scale, notes = check_scale(
        table,
        choices,
        lambda at: f"{path}, {table['stimulus'][at]}, subject {table['subject'][at]}",
    )
    notes = [*about, *notes, *labels.number_repetitions(table)]
    return Votes("ratings", table, choices.method, scale, notes=tuple(notes))


def fault(error: Exception) -> str:
    """What is wrong with a data set, in words, from the error of reading it."""
    if isinstance(error, KeyError):
        return f"{error} is missing"
    return (
        str(error) if isinstance(error, ValueError | SyntaxError) else "a part has the wrong form"
    )


def clip_names(paths: list[str]) -> list[str]:
    """The shortest names that tell these paths apart."""
    short = [path.replace("\\", "/").rpartition("/")[2] for path in paths]
    numbered = [f"{name} {at}".strip() for at, name in enumerate(short)]
    return next(each for each in (short, paths, numbered) if len(set(each) - {""}) == len(paths))


def _ratings(clip: dict[str, Any], name: str, source: dict[str, Any]) -> Iterator[dict[str, Any]]:
    opinions = clip["os"]
    for subject, own in opinions.items() if isinstance(opinions, dict) else enumerate(opinions):
        for score in own if isinstance(own, list | tuple) else [own]:
            yield {
                "subject": str(subject),
                "stimulus": name,
                "src": _source_name(source),
                **({"hrc": str(clip["hrc"])} if "hrc" in clip else {}),
                "is_reference": "path" in clip and clip["path"] == source.get("path"),
                "score": score,
            }


def _source_name(source: dict[str, Any]) -> str:
    return str(source.get("content_name", source["content_id"]))


def _comparisons(clips: list[dict[str, Any]], names: list[str], sources: dict[int, Any]) -> Votes:
    rows = [
        (str(subject), _source_name(sources[clip["content_id"]]), name, names[other], float(won))
        for at, (clip, name) in enumerate(zip(clips, names, strict=True))
        for (subject, other), won in clip["os"].items()
        # One comparison may be listed under both clips: as 0.5 twice, or as 1 and 0.
        if not (other < at and clips[other]["os"].get((subject, at)) == 1 - float(won))
    ]
    if not {row[-1] for row in rows} <= {0, 0.5, 1}:
        raise ValueError("a comparison is not 0, 0.5 or 1")
    table = pd.DataFrame(rows, columns=["subject", "src", "first", "second", "first_won"])
    note = "This is a data set of sureal. The order of showing is not known."
    return Votes("pairs", table, "pc", order_known=False, notes=(note,))


def _assignments(path: Path, text: str) -> dict[str, Any]:
    """The plain values that a Python file assigns. Nothing in it is run."""
    values: dict[str, Any] = {"nan": math.nan}
    sizes: dict[str, int] = {}
    _refuse_many_values(path, text.count(","))
    try:
        statements = ast.parse(text).body
    except MemoryError:  # So the parser says that its stack is full.
        raise too_deep(path) from None
    for statement in statements:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                # A name that is used twice in each line doubles the size with each line.
                sizes[name] = sum(_size(node, sizes) for node in ast.walk(value))
                _refuse_many_values(path, sizes[name])
                values[name] = _value(value, values)
            case ast.Import() | ast.ImportFrom() | ast.Expr(value=ast.Constant()):
                pass
            case _:
                raise ValueError(f"line {statement.lineno} would have to be run")
    return values


def _size(node: ast.AST, sizes: dict[str, int]) -> int:
    if isinstance(node, ast.Name):
        return sizes.get(node.id, 1)
    return int(isinstance(node, ast.Constant | ast.List | ast.Tuple | ast.Dict))


def _refuse_many_values(path: Path, count: int) -> None:
    if count > MOST_VALUES_IN_PYTHON:
        remedy = "Save the data set as JSON, or its votes as CSV."
        raise LimitError(f"{path} has {count:,} values", MOST_VALUES_IN_PYTHON, remedy)


def _value(node: ast.expr, known: dict[str, Any]) -> Any:
    match node:
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(_value(each, known) for each in items)
        case ast.Dict(keys=keys, values=items):
            pairs = zip(keys, items, strict=True)
            return {_value(key, known): _value(item, known) for key, item in pairs if key}
        case ast.Name(id=name):
            return known[name]
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _value(left, known) + _value(right, known)
        case ast.Call(func=ast.Name(id="float"), args=[ast.Constant(value=str(text))]):
            return float(text)
        case ast.Attribute(attr="nan" | "NaN"):
            return math.nan
        case ast.Constant() | ast.UnaryOp():
            return ast.literal_eval(node)
    raise ValueError(f"line {node.lineno} would have to be run")
