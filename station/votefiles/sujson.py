"""VQEG's suJSON, in and out."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from station.analysis.scales import SCORINGS
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.nested import parse_json
from station.fileio.saving import write_whole
from station.text import some
from station.votefiles import labels
from station.votefiles.choices import Choices
from station.votefiles.conditions import parse_condition
from station.votefiles.sureal import WRONG_FORM, checked_ratings, clip_names, fault

Json = dict[str, Any]

_ABOUT = "This is a suJSON file."
_ITEMS_IN_A_PIECE = 1000
_PAIR_LABELS = {"the_first_one_better": 0, "no_preference": 0.5, "the_second_one_better": 1}


def write_sujson(votes: Votes, path: Path, name: str | None = None) -> None:
    """Write ratings or pair comparisons as suJSON. `name` is the data set's."""
    if votes.kind not in ("ratings", "pairs"):
        raise InputError(f"suJSON is not written for {votes.kind}", "Use the workbook instead.")
    table = votes.table
    if votes.kind == "pairs":
        table = table.assign(score=1 - table["first_won"])
        sides = [table[["src"]].assign(hrc=table[side]) for side in ("first", "second")]
        shown = [own.assign(stimulus=own["src"] + " " + own["hrc"]) for own in sides]
    else:
        table = table.sort_values("repetition", kind="stable") if "repetition" in table else table
        shown = [table]
    clips = pd.concat(shown).drop_duplicates("stimulus").set_index("stimulus")
    ids = {part: _numbered(clips.get(part, ())) for part in ("src", "hrc")}
    subjects, given = _numbered(table["subject"]), table["score"].notna()
    pvs = np.column_stack(
        [clips.index.get_indexer(pd.Index(own["stimulus"][given])) + 1 for own in shown]
    )
    rated = pvs.tolist() if votes.kind == "pairs" else pvs[:, 0].tolist()
    scale: Json = {"id": 1, "name": votes.method or "rating"}
    if votes.kind == "pairs":
        scale |= {"type": "dichotomous", "range": {"min": 0, "max": 1}, "labels": _PAIR_LABELS}
    else:
        scale["type"] = "continuous" if (table["score"] % 1 > 0).any() else "ordinal"
        if votes.scale:
            scale["range"] = {"min": float(votes.scale[0]), "max": float(votes.scale[1])}
    task = SCORINGS[votes.method].title if votes.method else "Rate the stimulus"
    data = {
        "dataset_name": name or path.stem,
        "sujson_version": "1.1.1",
        "characteristics": {
            "per_subject_data": True,
            "method": votes.method,
            "pair_order_known": votes.order_known,
        },
        "banners": votes.banners,
        "tasks": [{"id": 1, "task": task}],
        "scales": [scale],
        "questions": [{"id": 1, "question": task, "scale_id": 1}],
        **{part: [{"id": at, "name": e} for e, at in own.items()] for part, own in ids.items()},
        "pvs": _written_clips(clips, ids, votes.descriptions),
        "subjects": [{"id": at, "name": each} for each, at in subjects.items()],
    }
    raters, scores = table["subject"][given], table["score"][given]
    trials = (
        {"id": at, "subject_id": subjects[who], "task_id": 1, "pvs_id": clip, "score_id": at}
        for at, (who, clip) in enumerate(zip(raters, rated, strict=True), 1)
    )
    answers = (
        {"id": at, "question_id": 1, "pvs_id": clip, "score": float(score)}
        for at, (score, clip) in enumerate(zip(scores, rated, strict=True), 1)
    )
    write_whole(path, _in_pieces(data, {"trials": trials, "scores": answers}))


def _in_pieces(data: Json, long_lists: Mapping[str, Iterator[Json]]) -> Iterator[str]:
    """The JSON of `data` with more lists, which are too long to have in memory at once."""
    yield json.dumps(data, allow_nan=False).removesuffix("}")
    for name, items in long_lists.items():
        yield f', "{name}": ['
        comma = ""
        while piece := list(islice(items, _ITEMS_IN_A_PIECE)):
            yield comma + json.dumps(piece, allow_nan=False)[1:-1]
            comma = ", "
        yield "]"
    yield "}\n"


def _numbered(names: Any) -> dict[str, int]:
    return {name: at for at, name in enumerate(pd.Series(names).dropna().unique().tolist(), 1)}


def _written_clips(
    clips: pd.DataFrame, ids: dict[str, dict[str, int]], descriptions: pd.DataFrame
) -> list[Json]:
    described = descriptions.reindex(clips.index)
    if "is_reference" in clips:
        described["is_reference"] = clips["is_reference"].astype(bool)
    facts = json.loads(described.to_json(orient="index", double_precision=15))
    return [
        {"id": at, "path": name}
        | {f"{part}_id": own[clip[part]] for part, own in ids.items() if clip.get(part) in own}
        | {"characteristics": facts.get(name, {})}
        for at, (name, clip) in enumerate(clips.filter(list(ids)).iterrows(), 1)
    ]


def is_sujson(text: str) -> bool:
    return '"sujson_version"' in text or ('"pvs"' in text and '"scores"' in text)


def read_sujson(path: Path, text: str, choices: Choices) -> Votes:
    try:
        return _read(path, parse_json(path, text), choices)
    except InputError:
        raise
    except WRONG_FORM as error:
        raise InputError(
            f"{path} is not complete suJSON ({fault(error)})",
            "Give one with pvs, trials and scores, in which every ID that is used has an entry.",
        ) from error


def _read(path: Path, data: Json, choices: Choices) -> Votes:
    about = data.get("characteristics") or {}
    notes = [_ABOUT, *map(str, data.get("banners", ()))]
    if not choices.method and about.get("method") in SCORINGS:
        choices = replace(choices, method=about["method"])
    clips, descriptions = _clips(data)
    names = _names(data.get("subjects") or ())
    voters, shown = {}, {}
    for trial in data.get("trials") or ():
        for score in _listed(trial["score_id"]):
            voters[score] = names.get(trial["subject_id"], str(trial["subject_id"]))
            shown[score] = trial.get("pvs_id")
    # A score of no trial is a figure that was worked out, such as a MOS.
    scores = [each for each in data["scores"] if each["id"] in voters] or data["scores"]
    if lost := voters.keys() - {each["id"] for each in scores}:
        raise ValueError(f"score {some(lost)} is missing")
    scores, scale = _of_one_question(path, data, scores, choices)
    rated = [_listed(each.get("pvs_id") or shown[each["id"]]) for each in scores]
    if unknown := {each for own in rated for each in own} - {*clips.index}:
        raise ValueError(f"PVS {some(unknown)} is missing")
    words = scale.get("labels") if isinstance(scale.get("labels"), dict) else {}
    values = np.array([(words or {}).get(e["score"], e["score"]) for e in scores], dtype=float)
    subjects = pd.Series([voters.get(each["id"]) for each in scores])
    first, last = (clips.loc[[own[at] for own in rated]].reset_index(drop=True) for at in (0, -1))
    if any(len(own) > 1 for own in rated):
        table = _comparisons(first, last, values, words or {}).assign(subject=subjects)
        known = bool(about.get("pair_order_known", True))
        return Votes("pairs", table, "pc", order_known=known, notes=tuple(notes))
    if not choices.scale and (ends := scale.get("range")):
        choices = replace(choices, scale=(float(ends["min"]), float(ends["max"])))
    notes += labels.with_design_from_names(first)
    if voters:
        votes = checked_ratings(path, first.assign(subject=subjects, score=values), choices, notes)
    else:
        table = first.assign(mos=values)
        votes = Votes("means", table, choices.method, choices.scale, notes=tuple(notes))
    return replace(votes, descriptions=descriptions)


def _listed(ids: Any) -> list[Any]:
    return ids if isinstance(ids, list) else [ids]


def _names(entries: Any) -> dict[Any, str]:
    """Each entry's name by its ID. The IDs themselves serve where names lack or repeat."""
    names = {each["id"]: str(each.get("name", each["id"])) for each in entries}
    distinct = len(set(names.values()) - {"", "None"}) == len(names)
    return names if distinct else {key: str(key) for key in names}


def _clips(data: Json) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stimuli by their IDs, and their descriptions, with those of their HRCs, by name."""
    pvs = data["pvs"]
    paths = [str(e.get("path") or e.get("file_name") or e.get("name") or e["id"]) for e in pvs]
    clips = pd.DataFrame({"stimulus": clip_names(paths)}, [each["id"] for each in pvs])
    for part in ("src", "hrc"):
        names, used = _names(data.get(part) or ()), [each.get(f"{part}_id") for each in pvs]
        if any(each is not None for each in used):
            clips[part] = [None if each is None else names.get(each, str(each)) for each in used]
    of_hrcs = {each["id"]: each.get("characteristics") or {} for each in data.get("hrc") or ()}
    facts = [of_hrcs.get(e.get("hrc_id"), {}) | (e.get("characteristics") or {}) for e in pvs]
    plain = [{k: v for k, v in own.items() if not isinstance(v, dict | list)} for own in facts]
    descriptions = pd.DataFrame(plain, pd.Index(clips["stimulus"]))
    if "is_reference" in descriptions:
        clips["is_reference"] = descriptions.pop("is_reference").eq(True).to_numpy()
    return clips, descriptions


def _of_one_question(
    path: Path, data: Json, scores: list[Json], choices: Choices
) -> tuple[list[Json], Json]:
    """The scores of the only question, or of the one that --where names, and its scale."""
    questions = {str(each["id"]): each for each in data.get("questions") or ()}
    asked = list(dict.fromkeys(str(each.get("question_id")) for each in scores))
    if not asked:
        raise ValueError("it has no scores")
    chosen = asked
    for each in map(parse_condition, choices.where):
        fits = each.column in ("question", "question_id") and each.operator == "="
        chosen = [name for name in chosen if fits and name == each.value]
    if len(chosen) != 1:
        told = (f"{name} ({questions.get(name, {}).get('question', '?')})" for name in asked)
        raise InputError(
            f"{path} contains answers to these questions: {some(told, 12)}",
            f"Choose one, as in --where question={asked[0]}. It takes no other --where.",
        )
    scale_id = questions.get(chosen[0], {}).get("scale_id")
    scale: Json = next((each for each in data.get("scales") or () if each["id"] == scale_id), {})
    return [each for each in scores if str(each.get("question_id")) == chosen[0]], scale


def _comparisons(
    first: pd.DataFrame, second: pd.DataFrame, values: np.ndarray, words: Json
) -> pd.DataFrame:
    sides = {"first|left": 1.0, "second|right": 0.0, "tie|same|equal|no.preference": 0.5}
    won = {
        float(value): outcome
        for word, value in words.items()
        for pattern, outcome in sides.items()
        if re.search(pattern, word, re.IGNORECASE)
    }
    if not set(values[~np.isnan(values)]) <= won.keys():
        raise ValueError("the labels of its scale do not say which of two PVSs is the better")
    same = "src" in first and first["src"].equals(second["src"])
    name = "hrc" if same and "hrc" in first else "stimulus"
    table = pd.DataFrame({"src": first["src"] if same else "all", "first": first[name]})
    return table.assign(second=second[name], first_won=pd.Series(values).map(won))
