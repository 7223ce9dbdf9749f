"""Writing a data set as a folder."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from station.analysis import Result, Votes, analyze
from station.errors import InputError
from station.fileio.escaping import as_csv
from station.fileio.saving import write_whole
from station.results.publishing import codebook
from station.results.publishing.anonymising import anonymised
from station.results.report.inputs import Input
from station.results.report.methods_paragraph import methods_paragraph
from station.results.report.page import Background
from station.text import some
from station.votefiles import data_package, write_sujson, write_sureal_json

_LICENCE, _CITATION = "LICENSE.txt", "CITATION.cff"


def publish(given: Input, out: Path) -> list[str]:
    """Write an anonymised data set. Returns what its author should know."""
    if given.votes.kind == "means":
        raise InputError(
            f"{given.name} has only mean scores", "Use a file with each subject's votes."
        )
    if out.is_file() or (out.is_dir() and any(out.iterdir())):
        raise InputError(
            f"{out} is not an empty folder",
            "Choose a new folder with --out, so that no other file is published.",
        )
    result = analyze(given.votes)
    banners = given.banners(result.summary.get("rejected", ()))
    votes, left_out = anonymised(replace(given.votes, notes=tuple(banners)), given.study)
    marks = dict.fromkeys(Background("", banners=banners).marks, 1)
    tables = {file: table.assign(**marks) for file, table in _tables(votes).items()}
    meanings = codebook.meanings(tables, votes.models)
    name = re.sub(r"[^a-z0-9._-]+", "-", out.resolve().name.lower()).strip("-") or "data-set"
    files = {file: as_csv(table) for file, table in tables.items()}
    files["CODEBOOK.md"] = codebook.codebook(
        name, [*banners, *_about(given, result)], tables, meanings
    )
    files |= {_LICENCE: codebook.LICENCE, _CITATION: codebook.citation(name)}
    for file, text in files.items():
        write_whole(out / file, text)
    if votes.kind == "ratings":
        write_sureal_json(votes, out / "sureal.json")
    if votes.kind != "traces":
        write_sujson(votes, out / "sujson.json", name)
    # Last, so that a folder that has it is whole.
    descriptor = data_package.descriptor(name, votes, tables, meanings)
    write_whole(out / data_package.DESCRIPTOR, json.dumps(descriptor, indent=2) + "\n")
    told = list(banners)
    if left_out:
        told.append(f"Left out, because they may be free text or personal: {some(left_out, 30)}.")
    if typed := list(votes.descriptions.select_dtypes(exclude="number")):
        told.append(f"These descriptions are published as they are: {some(typed, 30)}.")
    return [*told, f"Read {data_package.STIMULI}, and fill in {_LICENCE} and {_CITATION}."]


def _about(given: Input, result: Result) -> list[str]:
    paragraphs = [methods_paragraph(result, given.study, given.source, public=True)]
    if given.study:
        from station.results.report.as_run import method_facts

        facts = method_facts(given.study.labs[0])
        asked = (name for name in facts if name.startswith(("Question", "Scale", "Presentation")))
        paragraphs.append("\n".join(f"- {name}: {facts[name]}" for name in asked))
    return [*paragraphs, result.choices[0]]


def _tables(votes: Votes) -> dict[str, pd.DataFrame]:
    table, described = votes.table, votes.descriptions.rename(columns=str)
    if votes.kind != "pairs":
        design = table.drop_duplicates("stimulus").filter(
            ["stimulus", "src", "hrc", "is_reference"]
        )
        stimuli = design.join(described.drop(columns=list(design), errors="ignore"), on="stimulus")
    elif "hrc" in described:
        stimuli = described.rename_axis("stimulus").reset_index()
    else:
        sides = (table[["src"]].assign(hrc=table[side]) for side in ("first", "second"))
        stimuli = pd.concat(sides).drop_duplicates()
        stimuli.insert(0, "stimulus", stimuli["src"] + " " + stimuli["hrc"])
    tables = {data_package.VOTES: table, data_package.STIMULI: stimuli}
    if votes.kind == "traces" and (answers := list(table.filter(regex="^answer_"))):
        trial = ["subject", "lab", "stimulus", "src", "hrc", "is_reference", "repetition"]
        tables["answers.csv"] = table.filter([*trial, "flagged", *answers]).drop_duplicates()
        tables[data_package.VOTES] = table.drop(columns=answers)
    if "hrc" in stimuli:
        groups = stimuli.drop(columns="stimulus").groupby("hrc", sort=False)
        alike = groups.nunique(dropna=False).max() == 1
        conditions = groups.first().loc[:, alike].assign(stimuli=groups.size())
        tables["conditions.csv"] = conditions.reset_index()
    return tables
