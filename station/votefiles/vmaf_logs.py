"""libvmaf's logs, as JSON, XML or CSV: each metric's mean over one clip's frames."""

import io
import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from station.errors import InputError
from station.fileio.nested import parse_json
from station.fileio.text import read_bytes, read_text

SUFFIXES = (".json", ".xml", ".csv")
_FEATURE = re.compile(r"(integer_|float_|VMAF_(integer_)?feature_)?(a[di]m|motion|vif).*")


def is_log(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in SUFFIXES[:2] or (suffix == ".csv" and read_bytes(path, 6) == b"Frame,")


def is_feature(name: str) -> bool:
    """Whether this is one of the features that VMAF is made from, and no model of its own."""
    return bool(_FEATURE.fullmatch(name))


def clip_of(log: Path) -> str:
    """The clip that a log is named after, as in park.mp4.json or park_vmaf.xml."""
    return re.sub(r"(?i)[._-](lib)?vmaf([._-]log)?$", "", str(log.with_suffix("")))


def read_log(path: Path) -> dict[str, float]:
    text = read_text(path, None)
    try:
        means = _means(path, text)
        if not means:
            raise ValueError("it has no scores")
    except (ValueError, LookupError, TypeError, AttributeError, ElementTree.ParseError) as error:
        raise InputError(
            f"{path} is not a complete log of libvmaf",
            "Measure the clip again, or give --scores a table with a row for each stimulus.",
        ) from error
    return means


def _means(path: Path, text: str) -> dict[str, float]:
    suffix = path.suffix.lower()
    if suffix == ".json":
        log = parse_json(path, text)
        pooled = {name: each["mean"] for name, each in log.get("pooled_metrics", {}).items()}
        frames = pd.DataFrame([] if pooled else [each["metrics"] for each in log["frames"]])
    elif suffix == ".xml":
        root = ElementTree.fromstring(text)
        pooled = {each.attrib["name"]: each.attrib["mean"] for each in root.iter("metric")}
        frames = pd.DataFrame([] if pooled else [each.attrib for each in root.iter("frame")])
    else:
        pooled, frames = {}, pd.read_csv(io.StringIO(text)).dropna(axis=1, how="all")
    frames = frames.drop(columns=["Frame", "frameNum"], errors="ignore")
    means = pd.Series(pooled, dtype=float) if pooled else frames.astype(float).mean()
    return {str(name): value for name, value in means.dropna().items()}
