"""The rules on the clips' content. They are the station's own, and hold under every standard."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from station.experiment.steps import Stimulus
from station.rules.evidence import Plan
from station.rules.rule import Observed, Rule, Terms, everywhere, must, should
from station.stimuli.colour import (
    EXACT_PICTURE,
    REFUSAL_REMEDY,
    TOO_DARK,
    colour_of,
    left_too_dark,
    refusals,
)
from station.stimuli.facts import Facts
from station.stimuli.page_picture import phone_faults
from station.stimuli.players import Player, obstacles
from station.stimuli.side_by_side import altered_by_joining
from station.text import some

_LOUDNESS_SPREAD_LU = 2
_RATE_TOLERANCE = 0.0005  # Tells 29.97 from 30.
_SMALLEST_HD = 720
_SOUND_TOLERANCE_S = 0.1
_PLAYER_NAMES = {"browser": "A phone's Chrome", "vlc": "VLC on a phone", "tv": "The TV's player"}
_COPIES = "`station check --copies DIR`"

Clips = Sequence[tuple[Stimulus, Facts]]


@dataclass(frozen=True)
class ClipFault:
    text: str
    remedy: str


def _test_clips(plan: Plan) -> Clips:
    return [(each, facts) for each, facts in plan.clips if each.role != "training"]


def _same_content(plan: Plan) -> Iterator[ClipFault]:
    for files in _files_by(_test_clips(plan), lambda facts: facts.sha256).values():
        if len(files) > 1:
            text = f"{some(files)} have the same content"
            yield ClipFault(text, "Put the right clip under each name.")


def _same_streams(plan: Plan) -> Iterator[ClipFault]:
    distinct = {facts.sha256: (each, facts) for each, facts in reversed(_test_clips(plan))}
    in_order = list(reversed(distinct.values()))
    for files in _files_by(in_order, lambda facts: facts.streams_checksum).values():
        if len(files) > 1:
            held = "picture" if plan.experiment.stills else "picture and sound"
            text = f"{some(files)} have the same {held}"
            yield ClipFault(text, "Check that each was really processed.")


def _training_in_test(plan: Plan) -> Iterator[ClipFault]:
    in_test = _files_by(_test_clips(plan), lambda facts: facts.streams_checksum)
    for each, facts in plan.clips:
        if each.role == "training" and (same := in_test.get(facts.streams_checksum)):
            yield ClipFault(
                f"The training clip {each.file} is also the test clip {same[0]}",
                "Train with other clips, so that every test clip is new to the subjects.",
            )


def _variable_rates(plan: Plan) -> Iterator[ClipFault]:
    if files := [each.file for each, facts in plan.clips if facts.variable_frame_rate]:
        yield ClipFault(
            f"The frame rate varies in {some(files)}",
            "Encode at a constant rate, with a stall as repeated frames.",
        )


def _with_references(clips: Clips) -> Iterator[tuple[Stimulus, Facts, Stimulus, Facts]]:
    references = {each.src: (each, facts) for each, facts in clips if each.role == "reference"}
    for each, facts in clips:
        if each.role == "test" and each.src in references:
            yield each, facts, *references[each.src]


def _reference_length(plan: Plan) -> Iterator[ClipFault]:
    for each, facts, reference, wanted in _with_references(plan.clips):
        if not _same_length(facts, wanted):
            yield ClipFault(
                f"{each.file} has {_length(facts)}, "
                f"and its reference {reference.file} has {_length(wanted)}",
                "Encode it again from the whole source, unless the HRC is meant to do this.",
            )


def _reference_rate(plan: Plan) -> Iterator[ClipFault]:
    for each, facts, reference, wanted in _with_references(plan.clips):
        if not _same_rate(facts, wanted) and facts.frames and wanted.frames:
            yield ClipFault(
                f"{each.file} has {facts.frame_rate:.5g} frames a second, "
                f"and its reference {reference.file} has {wanted.frame_rate:.5g}",
                "Encode it at the source's rate, unless the HRC is meant to do this.",
            )


def _same_rate(one: Facts, other: Facts) -> bool:
    return abs(one.frame_rate - other.frame_rate) <= _RATE_TOLERANCE * other.frame_rate


def _same_length(one: Facts, other: Facts) -> bool:
    if not (one.frames and other.frames):
        return abs(one.duration - other.duration) <= _SOUND_TOLERANCE_S
    if _same_rate(one, other):
        return one.frames == other.frames
    return abs(_shown(one) - _shown(other)) <= 1 / min(one.frame_rate, other.frame_rate)


def _shown(facts: Facts) -> float:
    return facts.frames / facts.frame_rate


def _length(facts: Facts) -> str:
    if not facts.frames:
        return f"{facts.duration:.2f} s of sound"
    return f"{facts.frames} frames in {_shown(facts):.2f} s"


def _uneven_loudness(plan: Plan) -> Iterator[ClipFault]:
    levels = {
        each.file: lufs for each, facts in plan.clips if (lufs := facts.loudness_lufs) is not None
    }
    if not levels:
        return
    usual = statistics.median_low(levels.values())
    furthest_first = sorted(levels, key=lambda file: -abs(levels[file] - usual))
    if odd := [file for file in furthest_first if abs(levels[file] - usual) > _LOUDNESS_SPREAD_LU]:
        named = some([f"{file} ({levels[file] - usual:+.1f} LU)" for file in odd])
        yield ClipFault(
            f"Loudness is over {_LOUDNESS_SPREAD_LU} LU from the median of {usual:.1f} LUFS "
            f"in {named}",
            "Give the sources the same loudness, and process them again.",
        )


def _missing_sound(plan: Plan) -> Iterator[ClipFault]:
    silent = [each.file for each, facts in plan.clips if facts.loudness_lufs is None]
    if 0 < len(silent) < len(plan.clips):
        yield ClipFault(
            f"Unlike the other clips, there is no sound to measure in {some(silent)}",
            "Add sound to all clips, or remove it from all.",
        )


def _titles(plan: Plan) -> Iterator[ClipFault]:
    if plan.player == "tv":
        return
    if titled := [f"{each.file} ({facts.title!r})" for each, facts in plan.clips if facts.title]:
        yield ClipFault(
            f"A title tag could tell a subject which clip is playing, in {some(titled)}",
            f"Remove the tags. {_COPIES} makes copies without them.",
        )


def _mixed_colour(plan: Plan) -> Iterator[ClipFault]:
    sources: dict[str, dict[str, dict[str, list[str]]]] = {}
    for each, facts in plan.clips:
        if facts.frames:
            colour = colour_of(facts, plan.file.picture)._asdict()
            for name, value in (colour | {"rotation": f"{facts.rotation}°"}).items():
                if value not in (None, "rgb") and (name, facts.matrix) != ("range", "rgb"):
                    by_value = sources.setdefault(each.src, {}).setdefault(name, {})
                    by_value.setdefault(value, []).append(each.file)
    for src, properties in sources.items():
        for name, by_value in properties.items():
            if len(by_value) > 1:
                told = "; ".join(f"{value} in {some(files)}" for value, files in by_value.items())
                yield ClipFault(
                    f"The clips of {src} differ in {name.replace('_', ' ')}: {told}",
                    "Check that each tag is correct. Untagged clips follow the [picture] table.",
                )


def _inexact(plan: Plan) -> Iterator[ClipFault]:
    settings = plan.file.picture
    if plan.on_tv:
        by_reason = _files_by(plan.clips, lambda facts: "; ".join(refusals(facts, settings)))
        for reasons, files in by_reason.items():
            if reasons:
                text = f"The TV cannot show {some(files)} correctly, because of {reasons}"
                yield ClipFault(text, REFUSAL_REMEDY)
        if dark := [each.file for each, facts in plan.clips if left_too_dark(facts, settings)]:
            yield ClipFault(
                f"With no playback file, the TV shows {some(dark)} {TOO_DARK}",
                "Remove `playback_files` from [picture], unless you need hardware decoding.",
            )
    if plan.phone_player:
        for fault in phone_faults(plan.experiment, plan.clips, plan.phone_player):
            yield ClipFault(*fault)
    facts_by_hash = {each.sha256: facts for each, facts in plan.clips}
    for text in altered_by_joining(plan.experiment, facts_by_hash):
        yield ClipFault(text, "Convert them, or show the clips one after the other.")


def _untagged(plan: Plan) -> Iterator[ClipFault]:
    def may_differ(facts: Facts) -> bool:
        colour = colour_of(facts, plan.file.picture)
        # A small untagged picture may be taken for BT.601, and a matrix tagged alone be ignored.
        if facts.matrix is None:
            unsure = colour.matrix != "bt709" or facts.height < _SMALLEST_HD
        else:
            unsure = facts.matrix not in ("bt709", "rgb") and facts.primaries is None
        return unsure or colour.range != facts.range

    files = [each.file for each, facts in plan.clips if facts.frames and may_differ(facts)]
    if files and plan.player == "vlc":
        yield ClipFault(
            f"A phone may guess the wrong colours. Clips that lack tags: {len(files)}",
            f"Tag the matrix, primaries, transfer and range of {some(files)}. "
            "VLC on a phone does not follow [picture].",
        )


def _woven(plan: Plan) -> Iterator[ClipFault]:
    files = [each.file for each, facts in plan.clips if facts.interlaced]
    if files and plan.on_tv and plan.file.picture.deinterlace == "none":
        yield ClipFault(
            f"Both fields show at once in {some(files)}, so moving edges look like combs",
            'Set deinterlace = "bwdif" under [picture], or de-interlace the sources.',
        )


def _playable(plan: Plan) -> Observed | None:
    if not plan.clips or plan.experiment.stills:
        return None
    if plan.player is None:
        return Observed(None, "Try it with `station selftest playback`.")
    return _observed(_unplayable(plan.clips, plan.player))


def _unplayable(clips: Clips, player: Player) -> Iterator[ClipFault]:
    remedy = f"Make playback copies with {_COPIES}."
    if player == "tv":
        remedy = "Use SDR clips that are not very short, in MP4, Matroska or Y4M."
    for reasons, files in _files_by(
        clips, lambda facts: "; ".join(obstacles(facts, player))
    ).items():
        if reasons:
            which = "which has" if len(files) == 1 else "which have"
            text = f"{_PLAYER_NAMES[player]} is unlikely to play {some(files)}, {which} {reasons}"
            yield ClipFault(text, remedy)


def _still_sizes(plan: Plan) -> Observed | None:
    if not (plan.clips and plan.experiment.stills):
        return None
    faults = []
    for src in dict.fromkeys(each.src for each, _ in _test_clips(plan)):
        own = [(each, facts) for each, facts in _test_clips(plan) if each.src == src]
        if len(sizes := _files_by(own, lambda facts: f"{facts.width}×{facts.height}")) > 1:
            told = "; ".join(f"{size} in {some(files, 2)}" for size, files in sizes.items())
            remedy = "Give them one size and orientation, unless the HRC is meant to do this."
            faults.append(ClipFault(f"The pictures of {src} differ in size: {told}", remedy))
    return _observed(faults)


def _files_by(clips: Clips, key: Callable[[Facts], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for each, facts in clips:
        groups[key(facts)].append(each.file)
    return dict(groups)


def _observed(faults: Iterable[ClipFault]) -> Observed:
    if found := list(faults):
        return Observed(False, " ".join(f"{each.text}." for each in found), found[0].remedy)
    return Observed(True, "No fault was found.")


def _rule(
    key: str,
    wanted: str,
    find: Callable[[Plan], Iterable[ClipFault]],
    level: Callable[[str, str], Terms] = should,
    *,
    stills: bool = False,
) -> Rule:
    """A rule that is met if `find` finds no fault in the clips. Some also hold for `stills`."""

    def judge(plan: Plan) -> Observed | None:
        return (
            _observed(find(plan)) if plan.clips and (stills or not plan.experiment.stills) else None
        )

    return Rule(
        key,
        everywhere(level, wanted),
        before=judge,
        always_listed=False,
    )


RULES = (
    _rule("same-content", "no two test clips are the same file", _same_content, must, stills=True),
    _rule(
        "same-streams", "no two test clips differ only in their tags", _same_streams, stills=True
    ),
    _rule(
        "training-in-test", "no training clip is also a test clip", _training_in_test, stills=True
    ),
    _rule("variable-frame-rate", "each clip has a constant frame rate", _variable_rates),
    _rule("reference-length", "each clip is as long as its reference", _reference_length),
    _rule("reference-rate", "each clip has its reference's frame rate", _reference_rate),
    _rule("uneven-loudness", "the clips are equally loud (BS.1770)", _uneven_loudness),
    _rule("missing-sound", "all clips have sound, or none has", _missing_sound),
    _rule("tagged-title", "no clip has a title tag that a phone could show", _titles),
    _rule("mixed-colour", "a source's clips agree in colour tags and rotation", _mixed_colour),
    _rule(EXACT_PICTURE, "each clip can be shown as it is coded", _inexact, must, stills=True),
    _rule("untagged-colour", "no phone has to guess a clip's colours", _untagged),
    _rule("interlaced", "no interlaced clip is shown without de-interlacing", _woven),
    Rule(
        "picture-size",
        everywhere(should, "a source's pictures have one size"),
        before=_still_sizes,
        always_listed=False,
    ),
    Rule(
        "unplayable",
        everywhere(should, "the player is likely to play each clip"),
        before=_playable,
        always_listed=False,
    ),
)
