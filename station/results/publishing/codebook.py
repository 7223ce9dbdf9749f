"""What a data set's columns mean, and the texts that go with it."""

import json
from collections.abc import Mapping, Sequence

import pandas as pd

VOTE_COLUMNS = {
    "subject": "A random number for the subject. It is not their ID in the lab.",
    "lab": "A random name for the subject's lab",
    "stimulus": "The clip's name",
    "src": "The source: the scene that the clip shows",
    "hrc": "The condition: what was done to the source",
    "is_reference": "Whether the clip is its source's reference",
    "first": "The condition of the pair that was shown first or on the left, if that is known",
    "second": "The pair's other condition",
    "reference": "In a pair comparison, the condition that is the source's reference",
    "repetition": "1 for the first time that the subject had this trial, 2 for the second, etc.",
    "time": "Seconds from the start of the clip",
    "session_time": "Seconds from the start of a series of clips that played without a pause",
    "score": "The vote. Empty if there was none.",
    "first_won": "1 if the first was preferred, 0 if the second, and 0.5 for a tie",
    "flagged": "Whether something was wrong while the clip played, such as dropped frames",
    "skipped": "Whether the subject skipped the trial, and gave no vote",
    "put_off": "Whether the subject skipped the trial, and voted on it later",
    "timed_out": "Whether the time for voting ran out",
    "replays": "How often the subject watched again",
    "seconds": "How long the trial took, in seconds",
    "seconds_into_visit": "Seconds from the start of the subject's visit to the vote",
    "screened_out": "Why the station rejected the subject in screening. Empty if it did not.",
}
_OTHERS = {
    "simulated": "1 marks data from a simulated device or viewer. These are not real results.",
    "pilot": "1 marks a pilot study, with too few subjects for the standard",
    "stimuli": "How many stimuli have this condition",
    "sha256": "The SHA-256 of the clip's file",
    "source_sha256": "The SHA-256 of the source's file",
    "hrc_recipe": "The settings that the clip was made with",
    "encoder": "The encoder that made the clip",
    "codec": "The video codec",
    "kbit_s": "The picture's bit rate in kbit/s",
    "width": "The picture's width in pixels",
    "height": "The picture's height in pixels",
    "vmaf": "VMAF against the source",
    "vmaf_phone": "VMAF against the source, with the model for phones",
    "vmaf_4k": "VMAF against the source, with the model for 4K",
    "psnr_y": "The PSNR of luma against the source, in dB",
    "ssim": "SSIM against the source",
    "ms_ssim": "MS-SSIM against the source",
}
LICENCE = """\
FILL IN: the licence of this data set.

Without a licence, others may not reuse the data. CC-BY-4.0 and CC0-1.0 are usual for data.
Check first that the subjects' consent allows publication.
"""


def meanings(tables: Mapping[str, pd.DataFrame], models: Sequence[str]) -> dict[str, str]:
    """What each column of these tables means."""
    known = dict.fromkeys(models, "An objective model's score") | _OTHERS | VOTE_COLUMNS

    def other(name: str) -> str:
        if name.startswith("answer_"):
            return "The answer to a further question. Yes is 1, and no is 0."
        return "A description from the experimenter's list of stimuli"

    return {
        name: known.get(name) or other(name) for table in tables.values() for name in table.columns
    }


def codebook(
    name: str, about: Sequence[str], tables: Mapping[str, pd.DataFrame], meant: Mapping[str, str]
) -> str:
    """The codebook as Markdown. `about` are its first paragraphs."""
    lines = [f"# {name}", *(f"\n{paragraph}" for paragraph in about)]
    lines.append(
        "\nTraining is not included. vq-station reads this folder with `station analyze`. An "
        "apostrophe before a name that begins with =, +, - or @ is not part of the name."
    )
    for file, table in tables.items():
        lines += [f"\n## {file}\n", "| Column | Meaning |", "|---|---|"]
        shown = {column: " ".join(column.replace("|", r"\|").split()) for column in table.columns}
        lines += [f"| `{text}` | {meant[column]} |" for column, text in shown.items()]
    return "\n".join(lines) + "\n"


def citation(name: str) -> str:
    """A file in the Citation File Format, to fill in."""
    return f"""\
cff-version: 1.2.0
message: If you use this data set, please cite it as below.
type: dataset
title: {json.dumps(name)}
authors:
  - family-names: FILL IN
    given-names: FILL IN
"""
