"""The rules on a test's method and sources."""

from collections import Counter
from collections.abc import Sequence

from station.experiment.design import tested_stimuli
from station.experiment.methods.acr import Acr
from station.experiment.methods.dcr import Dcr
from station.experiment.methods.method import by_source
from station.experiment.sources import SourceLength, source_lengths
from station.rules.evidence import Plan
from station.rules.rule import Observed, Rule, everywhere, must, should
from station.text import some, span

_CLIP_SECONDS = {"p910": (8, 12), "p913": (4, 20)}
"""P.910 says about 10 s; that span is the station's reading."""
_AVHD_CLIP_SECONDS, _AVHD_LENGTH_TOLERANCE = (60, 180, 300), 0.1
_WITH_STALLS = 1.5
"""A clip up to so many times too long may be a source of the right length, with stalls."""
_AVHD_PICTURE, _AVHD_FRAME_RATES = (1920, 1080), (23, 60)
_MOST_SHARED_SOURCES = 0.25
_FEWEST_SCENES, _FEWEST_REPLICATIONS = 4, 2
_LONGEST_VOTING_S = 10


def _impairment_scale(plan: Plan) -> Observed | None:
    if not isinstance(method := plan.experiment.method, Dcr):
        return None
    levels = method.levels
    usual = levels == 5 or (levels == 9 and plan.file.standard == "p910")
    origin = ", as in the expert viewing of ITU-R BT.500" if levels == 11 else ""
    remedy = "Use `scale = 5`, unless the results must compare with tests on this scale."
    return Observed(usual, f"The scale has {levels} grades{origin}.", remedy)


def _method(plan: Plan) -> Observed:
    method = plan.experiment.method
    if plan.file.standard == "avhd":
        allowed = type(method) is Acr and method.levels == 5
    else:
        allowed = not isinstance(method, Acr) or method.levels == 5
    scale = f", with scale = {method.levels}" if len(method.scales) > 1 else ""
    return Observed(allowed, f"It is {method.file.method}{scale}.", "Change `method` or `scale`.")


def _clip_length(plan: Plan) -> Observed:
    """Judges the sources, as stalls make a processed clip longer."""
    if plan.experiment.stills:
        return Observed(True, "The stimuli are still pictures, which have no such limit.")
    sources = source_lengths(plan.tested, plan.experiment.details)
    clips = span((each.duration for each in plan.tested), ".1f")
    found = f"The clips last {clips} s."
    if (own := span((each.seconds for each in sources), ".1f")) != clips:
        found = f"The sources last {own} s, and the clips {clips} s."
    if plan.experiment.method.continuous and plan.file.standard != "avhd":
        return Observed(True, f"{found} A continuous method has no such limit.")
    tolerance = _AVHD_LENGTH_TOLERANCE
    pools = [(n * (1 - tolerance), n * (1 + tolerance)) for n in _AVHD_CLIP_SECONDS]
    usual = _CLIP_SECONDS.get(plan.file.standard)
    outside, unsure = min(
        (_outside(sources, *pool, stalls=not usual) for pool in ([usual] if usual else pools)),
        key=lambda files: tuple(map(len, files)),
    )
    state = "give its source's length in the list's column `source_duration`."
    if unsure and not outside:
        return Observed(None, f"{found} If stalls make {some(unsure, 3)} longer, {state}")
    remedy = (
        f"Replace {some(outside, 3)} with clips of such a length. If a clip has stalls, {state}"
    )
    return Observed(not outside, found, remedy)


def _outside(
    sources: Sequence[SourceLength], low: float, high: float, *, stalls: bool
) -> tuple[list[str], list[str]]:
    """The files whose sources are outside these lengths, and those that may only have `stalls`."""
    outside: list[str] = []
    unsure: list[str] = []
    for each in sources:
        if stalls and not each.known and high < round(each.seconds, 1) <= high * _WITH_STALLS:
            unsure.append(each.file)
        elif not low <= round(each.seconds, 1) <= high:
            outside.append(each.file)
    return outside, unsure


def _off(key: str, on: bool) -> Observed:
    return Observed(not on, f"`{key}` is {'on' if on else 'off'}.", "Remove it.")


def _voting_time(plan: Plan) -> Observed:
    fixed = plan.file.voting_seconds
    found = f"The voting time is {f'{fixed:g} s' if fixed else 'not limited'}."
    return Observed(not fixed or fixed <= _LONGEST_VOTING_S, found, "Lower `voting_seconds`.")


def _scenes(plan: Plan) -> Observed:
    sources = len(by_source(plan.tested))
    return Observed(
        sources >= _FEWEST_SCENES,
        f"Sources: {sources}. Check yourself that they show different kinds of scene.",
        "Add sources; `station siti` helps to choose them.",
    )


def _replications(plan: Plan) -> Observed:
    if plan.experiment.method.compares:
        return Observed(True, "Each condition appears in several pairs.")
    count = plan.file.replications * plan.file.days
    found = f"Each condition is rated {'once' if count == 1 else f'{count} times'} by a subject."
    return Observed(count >= _FEWEST_REPLICATIONS, found, "Raise `replications`.")


def _matrix(plan: Plan) -> Observed:
    cells = {(each.src, each.hrc) for each in plan.tested if each.role != "reference"}
    sources, conditions = ({cell[kind] for cell in cells} for kind in (0, 1))
    design = plan.file.design
    if design == "unrepeated" or (design is None and len(cells) == len(sources)):
        return Observed(True, "A subject sees each source once.")
    missing = len(sources) * len(conditions) - len(cells)
    shape = f"{len(sources)} sources × {len(conditions)} HRCs"
    if not missing:
        return Observed(True, f"{shape}, with none missing.")
    holes = (
        f"{src} × {hrc}"
        for src in sorted(sources)
        for hrc in sorted(conditions)
        if (src, hrc) not in cells
    )
    return Observed(False, f"Of {shape}, these are missing: {some(holes)}.", "Add those clips.")


def _source_once(plan: Plan) -> Observed:
    counts = Counter(item.src for items in plan.experiment.design.sessions(1) for item in items)
    again = sorted(src for src, count in counts.items() if count * plan.file.days > 1)
    return Observed(
        not again,
        f"A subject sees these more than once: {some(again)}."
        if again
        else "Each source is seen once.",
        'Use each source once, or set design = "unrepeated".',
    )


def _other_formats(plan: Plan) -> dict[str, str]:
    """The test clips that lack AVHD's size or rate, each in words, by file."""
    slowest, fastest = _AVHD_FRAME_RATES
    clips = {each.file: plan.experiment.clips[each.sha256] for each in plan.tested}
    return {
        file: f"{file} ({clip.width}×{clip.height} at {clip.frame_rate:.4g} fps)"
        for file, clip in clips.items()
        if (clip.width, clip.height) != _AVHD_PICTURE
        or not slowest <= clip.frame_rate <= fastest + 0.01
    }


def _source_format(plan: Plan) -> Observed | None:
    """Judges the sources by their clips. A source may not be listed, and a PVS may be smaller."""
    if not plan.clips:
        return None
    tested, odd, clips = plan.tested, _other_formats(plan), plan.experiment.clips
    interlaced = {each.sha256 for each, facts in plan.clips if facts.interlaced}
    faults = [odd[each.file] for each in tested if each.role == "reference" and each.file in odd]
    faults += [f"{each.file} (interlaced)" for each in tested if each.sha256 in interlaced]
    faults += [f"{each.file} (no audio)" for each in tested if not clips[each.sha256].has_audio]
    if faults:
        return Observed(
            False, f"These sources do not meet this: {some(faults, 3)}.", "Replace them."
        )
    shown = {each.src for each in tested if each.file not in odd}
    if unseen := {each.src for each in tested} - shown:
        return Observed(None, f"No clip shows the format of source {some(sorted(unseen))}.")
    return Observed(
        True, "Each source has such a clip. The station cannot check for de-interlacing."
    )


def _clip_format(plan: Plan) -> Observed | None:
    if not plan.clips:
        return None
    odd = _other_formats(plan)
    found = (
        f"These have another size or rate: {some(odd.values(), 3)}."
        if odd
        else "All clips have such a size and rate."
    )
    remedy = "Scale them beforehand, unless the player's scaling is part of the test."
    return Observed(not odd, found, remedy)


def _shared_sources(plan: Plan) -> Observed:
    """Counts sources that share a clip or a name with a test. Names like src3 say nothing."""
    if (others := plan.others) is None:
        return Observed(None, "Give --station or --other to compare with.")
    sources = by_source(plan.tested)
    worst, shared = None, list[str]()
    for name, listed in others.items():
        theirs = tested_stimuli(listed)
        hashes, names = {each.sha256 for each in theirs}, {each.src for each in theirs}
        found = [
            src
            for src, clips in sources.items()
            if any(each.sha256 in hashes for each in clips)
            or (src in names and not src.lower().removeprefix("src").strip("_- ").isdigit())
        ]
        if len(found) > len(shared):
            worst, shared = name, found
    text = f"{len(shared)} of {len(sources)} are in experiment {worst} too: {some(shared)}."
    unshared = (
        f"No source is also in {some(others)}."
        if others
        else "The station has no other test to compare with."
    )
    few = len(shared) < _MOST_SHARED_SOURCES * len(sources)
    return Observed(few, text if shared else unshared, "Use other sources.")


RULES = (
    Rule(
        "method",
        {
            "p913": must("P.913 7.5.1", "no ACR with 9 levels, 11 levels or a continuous scale"),
            "avhd": must("AVHD, Test method", "five-level ACR with no hidden reference"),
        },
        before=_method,
    ),
    Rule(
        "impairment-scale",
        {
            "p910": should("P.910 7.3 and Appendix V", "DCR with five or nine grades"),
            "p913": should("P.913 7.5.1", "DCR with five grades"),
        },
        before=_impairment_scale,
        always_listed=False,
    ),
    Rule(
        "clip-length",
        {
            "p910": should("P.910 7.1", "clips of about 10 s"),
            "p913": should("P.913 6.5", "clips of 4 to 20 s"),
            "avhd": must(
                "AVHD, SRC duration", "sources of 1, 3 or 5 min, one length in each test, ±10%"
            ),
        },
        before=_clip_length,
    ),
    Rule(
        "skip",
        {"p910": must("P.910 7", "no skipping")},
        before=lambda plan: _off("skip", bool(plan.file.skip)),
    ),
    Rule(
        "watch-again",
        {
            "p910": must("P.910 7", "no watching again"),
            "avhd": must("AVHD, Test method", "no watching again"),
        },
        before=lambda plan: _off("watch_again", plan.file.watch_again),
    ),
    Rule(
        "voting-time",
        {"p910": should("P.910 7.1", "a fixed voting time of 10 s or less")},
        before=_voting_time,
    ),
    Rule("scenes", {"p910": should("P.910 6.3", "four kinds of scene or more")}, before=_scenes),
    Rule(
        "replications",
        {"p910": should("P.910 7.7", "each condition twice or more")},
        before=_replications,
    ),
    Rule(
        "matrix",
        everywhere(should, "every source under every HRC, or unrepeated scenes", p913="P.913 10.6"),
        before=_matrix,
    ),
    Rule(
        "source-format",
        {"avhd": must("AVHD, Sources", "1920×1080 progressive sources, 23 to 60 fps, with audio")},
        before=_source_format,
    ),
    Rule(
        "clip-format",
        {"avhd": should("AVHD, Sources", "clips of 1920×1080 at 23 to 60 fps")},
        before=_clip_format,
    ),
    Rule(
        "source-once",
        {"avhd": must("AVHD, SRC repetition", "no source twice in a test")},
        before=_source_once,
    ),
    Rule(
        "shared-sources",
        everywhere(
            should,
            "under 25% of the sources shared with another test",
            must_under="avhd",
            avhd="AVHD, SRC repetition",
        ),
        before=_shared_sources,
    ),
)
