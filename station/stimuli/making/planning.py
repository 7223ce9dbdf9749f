"""Checking a recipe whole, and listing the clips that it stands for."""

import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av

from station.errors import ErrorCollector, InputError
from station.fileio.file_names import escaped, file_names
from station.fileio.limits import MOST_PIXELS_TO_MEASURE, LimitError
from station.fileio.media.reading import RawFormat
from station.fileio.names import is_raw_video
from station.fileio.paths import FileFinder, folded
from station.fileio.toml_file import TomlFile, suggest
from station.stimuli.facts import Facts
from station.stimuli.making.clip_plan import (
    REFERENCE,
    STILL_SUFFIXES,
    ClipPlan,
    plan_clip,
    plan_reference,
)
from station.stimuli.making.codecs import ENCODERS, objection
from station.stimuli.making.footage import Footage, examine
from station.stimuli.making.recipe import Cut, HrcSettings, Recipe, SourceTable, conditions_of
from station.stimuli.making.sound import SoundCoding, SoundTrack
from station.stimuli.metrics.frames import HDR_TRANSFERS
from station.stimuli.metrics.listing import footage_in
from station.stimuli.metrics.scoring import SMALLEST_SIDE
from station.stimuli.players import obstacles
from station.text import some

_FOR_STILLS = {"id", "role", "codec", "width", "height", "quality"}
_ENDING = ".segment-00.mp4"
"""The longest that is added to a clip's name."""


@dataclass(frozen=True)
class RecipePlan:
    """A checked recipe: its clips, and notes for the user."""

    clips: list[ClipPlan]
    measuring: bool
    notes: list[str]


def plan_recipe(
    path: Path, cache: Path, progress: Callable[[Sequence[Any]], Iterable[Any]] = iter
) -> RecipePlan:
    """Check a recipe with its sources and encoders, and report every fault at once.

    What is found in the sources is kept in the folder `cache`, if that exists.
    """
    file, errors = TomlFile(path), ErrorCollector()
    recipe = file.parse(Recipe)
    conditions = _conditions(file, recipe, errors)
    sources, notes = [], []
    for src, source, table in progress(_sources(file, recipe, errors)):
        with errors.collecting():
            footage, own = _examined(recipe, src, source, table, cache)
            sources.append((footage, table.role == "training"))
            notes += own
    if 0 < len(silent := [each.src for each, _ in sources if not each.channels]) < len(sources):
        notes.append(
            f"Only {some(silent)} will have no sound. `sound = false` removes the sound from all "
            "clips."
        )
    with errors.collecting():
        recipe, sources = _without_clipping(file, recipe, sources, notes)
    clips = _clips(file, recipe, sources, conditions, errors)
    errors.raise_any()
    names = file_names([[_plain(each.footage.src), _plain(each.hrc)] for each in clips], _ENDING)
    named = zip(clips, names, strict=True)
    clips = [replace(clip, name=name.removesuffix(_ENDING)) for clip, name in named]
    return RecipePlan(clips, recipe.metrics, notes)


def _plain(name: str) -> str:
    """A name as part of a file's name, with nothing that a shell or a link would misread."""
    return escaped(re.sub(r"[ -,/:-@[-^`{-~]+", "-", name))


@contextmanager
def _blaming(where: str, errors: ErrorCollector, seen: set[tuple[str, str]]) -> Iterator[None]:
    """Collect an error under its place in the recipe. A ladder would repeat it for each rung."""
    try:
        yield
    except InputError as error:
        if (where, error.cause) not in seen:
            errors.add(InputError(f"{where}: {error.cause}", error.remedy))
        seen.add((where, error.cause))


def _conditions(
    file: TomlFile, recipe: Recipe, errors: ErrorCollector
) -> list[tuple[str, HrcSettings]]:
    """Each valid condition, after its place in the file."""
    found, taken = [], {REFERENCE} if recipe.references else set()
    seen: set[tuple[str, str]] = set()
    references = int(recipe.references)
    for index, table in enumerate(recipe.hrc):
        where = f"{file.where(['hrc', index])}, HRC {table.id!r}"
        for hrc in conditions_of(table):
            with _blaming(where, errors, seen):
                if not hrc.id.isprintable() or table.id != table.id.strip():
                    raise InputError(
                        "The id begins or ends with a space, or has a line break", "Remove it."
                    )
                if (name := folded(hrc.id).rstrip(".")) in taken:
                    raise InputError(f"There are two HRCs called {hrc.id}", "Give each its own id.")
                taken.add(name)
                references += hrc.role == "reference"
                if hrc.role == "reference" and references > 1:
                    raise InputError("A source would have two references", "Keep one.")
                (_check_still if hrc.codec in STILL_SUFFIXES else _check_video)(hrc, recipe)
                found.append((where, hrc))
    if all(table.role != "test" for table in recipe.hrc):
        errors.add(InputError(f"{file.path} has no HRC with the role test", "Add one."))
    return found


def _check_still(hrc: HrcSettings, recipe: Recipe) -> None:
    if surplus := [key for key in hrc.model_dump(exclude_defaults=True) if key not in _FOR_STILLS]:
        raise InputError(f"`{surplus[0]}` is not for still pictures", "Remove it.")
    if hrc.quality is None:
        raise InputError("`quality` is missing", "Give it, from 0 to 100.")
    if recipe.playback:
        raise InputError("[playback] is not for still pictures", "Remove it.")


def _check_video(hrc: HrcSettings, recipe: Recipe) -> None:
    if hrc.quality is not None:
        raise InputError("`quality` is for still pictures", "Give `kbit_s` or `crf`.")
    if any(each.seconds is None for each in hrc.segments[:-1]):
        raise InputError("A segment has no `seconds`", "Give it for all but the last.")
    if any(isinstance(each, dict | list) for each in hrc.options.values()):
        raise InputError("An option is a list or a table", 'Write it like preset = "slow".')
    if own := sorted(hrc.options.keys() & {"crf", "b"}):
        raise InputError(f"`{own[0]}` is among the options", "Use the HRC's `crf` or `kbit_s`.")
    if hrc.sound_codec == "flac" and hrc.sound_kbit_s:
        raise InputError("FLAC has no bit rate to set", "Remove `sound_kbit_s`.")
    low, high = ENCODERS[hrc.codec].crf_range
    for each in [hrc.changed_by(segment) for segment in hrc.segments] or [hrc]:
        if (each.kbit_s is None) == (each.crf is None):
            which = "neither `kbit_s` nor `crf`" if each.crf is None else "both `kbit_s` and `crf`"
            raise InputError(f"It has {which}", "Give one of them.")
        whole = hrc.codec in ("vp9", "av1")
        if each.crf is not None and (not low <= each.crf <= high or (whole and each.crf % 1)):
            remedy = (
                f"For {hrc.codec}, give a {'whole ' if whole else ''}number from {low} to {high}."
            )
            raise InputError(f"`crf` cannot be {each.crf:g}", remedy)


def _sources(
    file: TomlFile, recipe: Recipe, errors: ErrorCollector
) -> list[tuple[str, Path, SourceTable]]:
    paths: dict[str, Path] = {}
    where, finder = file.where(["sources"]), FileFinder(file.path.absolute().parent)
    for written in recipe.sources:
        with _blaming(where, errors, set()):
            _, path = finder.locate(written)
            if not (
                found := footage_in(path) if path.is_dir() else [path] if path.exists() else []
            ):
                raise InputError(
                    f"There is no video or picture at {path}",
                    "Give a folder of sources or a list of files, from the recipe's folder.",
                )
            for each in found:
                if not each.stem.isprintable() or each.stem != each.stem.strip():
                    raise InputError(
                        f"The name {each.name!a} cannot be written in a table", "Rename the file."
                    )
                if (other := paths.setdefault(folded(each.stem), each)) != each:
                    raise InputError(f"{other} and {each} would have the same src", "Rename one.")
    tables: dict[str, SourceTable] = {}
    for index, table in enumerate(recipe.source):
        with _blaming(file.where(["source", index, "src"]), errors, set()):
            if paths and folded(table.src) not in paths:
                raise InputError(f"There is no source {table.src}", suggest(table.src, list(paths)))
            if tables.setdefault(folded(table.src), table) is not table:
                raise InputError(f"{table.src} has two tables", "Merge them.")
    if paths and all(name in tables and tables[name].role == "training" for name in paths):
        errors.add(InputError(f"{file.path}: every source is for training", "Add one to test."))
    return [
        (path.stem, path, tables.get(name) or SourceTable(src=name)) for name, path in paths.items()
    ]


def _examined(
    recipe: Recipe, src: str, path: Path, table: SourceTable, cache: Path
) -> tuple[Footage, list[str]]:
    raw = None
    if is_raw_video(path):
        if recipe.raw is None:
            remedy = "Add a [raw] table with `width`, `height`, `frame_rate` and `pixel_format`."
            raise InputError(f"{path} is raw video, which does not state its format", remedy)
        raw = RawFormat(**recipe.raw.model_dump())
    start = recipe.cut.start if table.start is None else table.start
    cut = Cut(start=start, seconds=table.seconds or recipe.cut.seconds)
    (kept,) = file_names([[escaped(src)]], ".source")
    footage, notes = examine(src, path, cut, recipe, raw, cache / kept)
    if recipe.metrics and min(footage.format.width, footage.format.height) < SMALLEST_SIDE:
        raise InputError(f"{path} is too small to measure", "Set `metrics = false`.")
    pixels = footage.format.width * footage.format.height
    if recipe.metrics and pixels > MOST_PIXELS_TO_MEASURE:
        what = f"{path} has {pixels:,} pixels to measure"
        raise LimitError(what, MOST_PIXELS_TO_MEASURE, "Set `metrics = false`, or scale it down.")
    return footage, notes


def _without_clipping(
    file: TomlFile, recipe: Recipe, sources: list[tuple[Footage, bool]], notes: list[str]
) -> tuple[Recipe, list[tuple[Footage, bool]]]:
    """Lower the default loudness until no source clips. One that the user set is refused."""
    excess = {
        it.src: it.gain_db - it.headroom_db for it, _ in sources if it.headroom_db is not None
    }
    lower = math.ceil(max(excess.values(), default=0))
    if recipe.loudness is None or lower <= 0:
        return recipe, sources
    clipping = some(src for src, decibels in excess.items() if decibels > 0)
    cause = f"The sound of {clipping} would clip at {recipe.loudness:g} LUFS"
    level = recipe.loudness - lower
    if "loudness" in recipe.model_fields_set:
        raise InputError(f"{file.where(['loudness'])}: {cause}", f"Give {level:g} or lower.")
    notes.append(f"{cause}, so all sources are set to {level:g}.")
    return recipe.model_copy(update={"loudness": level}), [
        (replace(it, gain_db=round(it.gain_db - lower, 2)) if it.src in excess else it, training)
        for it, training in sources
    ]


def _clips(
    file: TomlFile,
    recipe: Recipe,
    sources: list[tuple[Footage, bool]],
    conditions: list[tuple[str, HrcSettings]],
    errors: ErrorCollector,
) -> list[ClipPlan]:
    clips, roles = [], Counter(hrc.role for _, hrc in conditions)
    seen: set[tuple[str, str]] = set()
    tried: dict[str, str | None] = {}
    stills = all(hrc.codec in STILL_SUFFIXES for _, hrc in conditions)
    practised = "training" if roles["training"] else "test"
    if roles["training"] and sources and not any(training for _, training in sources):
        remedy = 'Give a source `role = "training"` in a [[source]] table.'
        errors.add(InputError(f"{file.path} has HRCs for training, but no such source", remedy))
    for footage, training in sources:
        if recipe.references and conditions:
            with _blaming(file.where(["references"]), errors, seen):
                clips.append(_tried(plan_reference(recipe, footage, still=stills), recipe, tried))
        for where, hrc in conditions:
            if hrc.role in ("reference", practised if training else "test"):
                role = "training" if training and hrc.role == "test" else hrc.role
                with _blaming(where, errors, seen):
                    clips.append(_tried(plan_clip(recipe, footage, hrc, role), recipe, tried))
    return clips


def _tried(clip: ClipPlan, recipe: Recipe, tried: dict[str, str | None]) -> ClipPlan:
    """The clip, once its encoders have taken their settings and the player is likely to."""
    if clip.still:
        return clip
    for encoding in filter(None, [*(each.encoding for each in clip.parts), clip.playback]):
        # Opening an encoder is slow, and a ladder's rungs differ in nothing that it could refuse.
        kind = repr((encoding.codec, encoding.format, encoding.options, encoding.crf is None))
        if kind not in tried:
            tried[kind] = objection(encoding)
        if why := tried[kind]:
            raise InputError(f"It cannot be encoded: {why}", "Change its codec or its settings.")
    if clip.sound and (kind := repr(clip.sound)) not in tried:
        _try_sound(clip.sound)
        tried[kind] = None
    if reasons := obstacles(_expected(clip), recipe.player):
        raise InputError(
            f"The player `{recipe.player}` is unlikely to play it, as it has {'; '.join(reasons)}",
            "Set `player` to yours (browser, vlc or tv), or change the HRC or [playback].",
        )
    return clip


def _try_sound(coding: SoundCoding) -> None:
    try:
        with av.open(io.BytesIO(), "w", "mp4") as nowhere:
            SoundTrack(nowhere, coding)
    except av.FFmpegError as error:
        cause = f"{coding.codec} cannot be encoded at {coding.kbit_s:g} kbit/s"
        raise InputError(cause, "Change `sound_kbit_s`.") from error


def _expected(clip: ClipPlan) -> Facts:
    """What `check` will find in the clip, as far as that is known beforehand."""
    shown, form = clip.shown, clip.shown.format
    seconds = float(clip.frames / shown.rate)
    return Facts(
        container="matroska" if shown.codec == "ffv1" else "mov",
        duration=seconds,
        frames=clip.frames,
        width=form.width,
        height=form.height,
        frame_rate=float(shown.rate),
        codec=shown.codec,
        profile="High 4:4:4 Predictive" if shown.codec == "h264" and shown.crf == 0 else None,
        pixel_format=form.pixel_format,
        bit_depth=form.bit_depth,
        transfer=HDR_TRANSFERS.get(form.transfer, "sdr"),
        coding="",
        streams_checksum="",
        sha256="",
        size_bytes=round((shown.kbit_s or 0) * 125 * seconds),
    )
