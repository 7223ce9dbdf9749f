"""Two clips joined into one, without loss. They then start and stop on the same frame anywhere."""

import hashlib
import math
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from devices.playback import Clip
from station.errors import ErrorCollector, InputError
from station.experiment.experiment import Experiment
from station.experiment.picture import PictureSettings
from station.experiment.steps import Stimulus
from station.fileio.media.picture import MATRIX_NUMBERS, samples
from station.fileio.media.reading import cores, exact_rate, open_media, raw_format_of
from station.fileio.saving import drafted, remove_drafts
from station.stimuli.colour import colour_of
from station.stimuli.facts import Facts
from station.stimuli.job import Job, Reached
from station.stimuli.library import Library
from station.stimuli.loading import Progress
from station.stimuli.recoding import LosslessSound

Pair = tuple[str, ...]

# VP9 is the one lossless coding that phones play. H.264 is far quicker, and has 10 bits in PyAV.
_VP9 = "libvpx-vp9", {"lossless": "1", "deadline": "realtime", "cpu-used": "8", "row-mt": "1"}
_H264 = "libx264", {"qp": "0", "preset": "ultrafast"}
_LAYOUTS = {f"yuv{c}p{bits}" for c in (420, 422, 444) for bits in ("", "10le")}
_GAP_SHARE = 0.05
_SCREEN_WIDTHS = (1280, 1920, 2560, 3840, 4096, 7680)


def pairs_of(experiment: Experiment, library: Library) -> list[Pair]:
    """The hashes of each left and right. Raises for clips that cannot be locked together."""
    pairs, errors = _arrangements(experiment), ErrorCollector()
    for left, right in _in_either_order(pairs):
        forms = [_form(library.facts(each.sha256)) for each in (left, right)]
        if unlike := [
            f"{one} and {other}" for one, other in zip(*forms, strict=True) if one != other
        ]:
            cause = f"{left.file} and {right.file} cannot play side by side: {'; '.join(unlike)}"
            errors.add(InputError(cause, "Convert both to one size, rate, length and format."))
        elif _layout(library.facts(left.sha256)) not in _LAYOUTS:
            cause = f"{left.file} has no 8-bit or 10-bit YUV picture to show side by side"
            errors.add(InputError(cause, "Convert it, or show the clips one after the other."))
    errors.raise_any()
    return sorted(pairs)


def altered_by_joining(experiment: Experiment, facts: Mapping[str, Facts]) -> Iterator[str]:
    """The pairs that one joined clip cannot show right, each with the reason."""
    settings = experiment.file.picture
    for left, right in _in_either_order(_arrangements(experiment)):
        both, files = (
            [facts[each.sha256] for each in (left, right)],
            f"{left.file} and {right.file}",
        )
        if len({(*colour_of(each, settings)[:3], each.pixel_aspect) for each in both}) > 1:
            yield f"{files} differ in matrix, primaries, range or pixel aspect, and are joined"
        elif any(each.rotation or each.mirrored for each in both):
            yield f"{files} would lose their rotation side by side"
        elif settings.deinterlace != "none" and any(each.interlaced for each in both):
            yield f"{files} cannot be de-interlaced side by side"


def as_shown(experiment: Experiment, library: Library) -> list[Clip]:
    """The clips in the size that is on screen, without the work of joining any."""
    lefts = [experiment.clips[left] for left, _ in pairs_of(experiment, library)]
    pairs = [replace(left, width=joined_width(left)) for left in lefts]
    return pairs or [clip for clip in experiment.clips.values() if clip.frames]


def joined_width(half: Clip) -> int:
    return _right_at(half) + _even(half.width)


def join_pairs(
    experiment: Experiment,
    library: Library,
    folder: Path,
    progress: Progress = iter,
    *,
    for_phones: bool,
    in_use: Collection[str] = (),
) -> None:
    """Joins each pair into a clip in `folder`. The library then offers only the joined clips.

    `in_use` has the hashes of the joined clips that this experiment was last served with.
    """
    if not (pairs := pairs_of(experiment, library)):
        return
    remove_drafts(folder)
    shown, settings = _arrangements(experiment), experiment.file.picture
    for job, pair in zip(progress([Job() for _ in pairs]), pairs, strict=True):
        facts, halves = library.facts(pair[0]), [experiment.clips[each] for each in pair]
        coding = _VP9 if for_phones and facts.bit_depth == 8 else _H264
        heard = _heard(experiment, shown[pair])
        # A test that began with a file of this name goes on with it, silent and with its gap.
        path = folder / f"{pair[0][:24]}-{pair[1][:24]}-{coding[0]}.mp4"
        if not (path.exists() and library.add(path, None).sha256 in in_use):
            recipe = raw_format_of(halves[0]), colour_of(facts, settings), heard and heard.sha256
            path = path.with_stem(
                f"{path.stem}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]}"
            )
        if not path.exists():
            _write(halves, heard, facts, settings, coding, path, job.stage(1))
        clip = library.add(path, None)
        experiment.clips[clip.sha256], experiment.joined[pair] = clip, clip.sha256
    library.save()
    library.keep_only(experiment.joined.values())


def _arrangements(experiment: Experiment) -> dict[Pair, Sequence[Stimulus]]:
    design, method = experiment.design, experiment.method
    joins = method.side_by_side and not experiment.stills  # The players place two stills.
    items = [*design.items, *design.training_items] if joins else []
    return {
        tuple(each.sha256 for each in shown.stimuli): shown.stimuli
        for item in items
        for shown in method.arrangements(item)
    }


def _in_either_order(pairs: Mapping[Pair, Sequence[Stimulus]]) -> list[tuple[Stimulus, ...]]:
    return sorted({tuple(sorted(each, key=str)) for each in pairs.values()}, key=str)


def _heard(experiment: Experiment, pair: Sequence[Stimulus]) -> Clip | None:
    """The clip whose sound plays: the reference, or else the same one on either side."""
    ranked = sorted(pair, key=lambda each: (each.role != "reference", each.file))
    clips = (experiment.clips[each.sha256] for each in ranked)
    return next((clip for clip in clips if clip.has_audio), None)


def _layout(facts: Facts) -> str:
    return (facts.pixel_format or "").replace("yuvj", "yuv").replace("uyvy422", "yuv422p")


def _form(facts: Facts) -> list[str]:
    rate = "a variable rate" if facts.variable_frame_rate else f"{facts.frame_rate:.3f} fps"
    size, length = f"{facts.width}×{facts.height}", f"{facts.frames} frames"
    return [size, length, rate, _layout(facts), f"{facts.range} range", str(facts.transfer)]


def _write(
    halves: Sequence[Clip],
    heard: Clip | None,
    facts: Facts,
    settings: PictureSettings,
    coding: tuple[str, dict[str, str]],
    path: Path,
    reached: Reached,
) -> None:
    """Write the joined clip. `facts` are either half's, and `heard` gives the sound."""
    left, layout, colour = halves[0], _layout(facts), colour_of(facts, settings)
    right_at = _right_at(left)
    size = joined_width(left), left.height
    with (
        drafted(path, "Free some disk space: these clips are lossless.") as draft,
        av.open(f"file:{draft}", "w", "mp4", {"movflags": "faststart"}) as output,
        ExitStack() as opened,
    ):
        codec, options = coding
        if colour.chroma_position:
            options = options | {"chroma_sample_location": colour.chroma_position}
        stream = output.add_stream(codec, exact_rate(left.frame_rate), options)
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        encoder.width, encoder.height = size
        encoder.pix_fmt, encoder.thread_type, encoder.thread_count = layout, "AUTO", cores()
        encoder.sample_aspect_ratio = Fraction(*facts.pixel_aspect)
        sound = _sound(output, heard, opened) if heard else iter(())
        heard_s = 0.0
        for number, frames in enumerate(zip(*map(_frames, halves), strict=True)):
            if not number:
                for tag in ("colorspace", "color_primaries", "color_trc"):
                    setattr(encoder, tag, getattr(frames[0], tag))
                encoder.color_range = ColorRange.JPEG if colour.range == "full" else ColorRange.MPEG
                if facts.matrix is None:
                    encoder.colorspace = MATRIX_NUMBERS[settings.matrix]
            joined = _join(frames, av.VideoFrame(*size, layout), right_at)
            joined.pts = number
            reached(number / left.frames)
            output.mux(stream.encode(joined))
            while heard_s < number / left.frame_rate:
                heard_s = next(sound, math.inf)
        output.mux(stream.encode())
        for _ in sound:
            pass


def _sound(output: OutputContainer, clip: Clip, opened: ExitStack) -> Iterator[float]:
    """Add a stream for the clip's sound. Each step writes some, and gives its length so far."""
    with closing(_frames(clip)) as frames:
        start_s = next(frames).time or 0.0
    media = opened.enter_context(open_media(clip.path, None))
    sound = LosslessSound(output, media, start_s)

    def steps() -> Iterator[float]:
        seconds = 0.0
        for frame in media.container.decode(media.audio):
            assert isinstance(frame, av.AudioFrame)
            seconds += frame.samples / frame.sample_rate
            output.mux(sound.encode(frame))
            yield seconds
        output.mux(sound.stream.encode())

    return steps()


def _frames(clip: Clip) -> Generator[av.VideoFrame, None, None]:
    with open_media(clip.path, raw_format_of(clip)) as media:
        for frame in media.frames(sound=False, threads=cores()):
            assert isinstance(frame, av.VideoFrame)
            if (frame.width, frame.height) != (clip.width, clip.height):
                raise InputError(f"{clip.path} changes its size", "Scale it to one size.")
            yield frame.reformat(format="yuv422p") if frame.format.name == "uyvy422" else frame


def _join(frames: Sequence[av.VideoFrame], joined: av.VideoFrame, right_at: int) -> av.VideoFrame:
    bits = joined.format.components[0].bits
    for index in range(len(joined.planes)):
        whole = samples(joined, index)
        whole[:] = 128 << (bits - 8)
        for frame, at in zip(frames, (0, right_at * whole.shape[1] // joined.width), strict=True):
            part = samples(frame, index)
            whole[:, at : at + part.shape[1]] = part
    return joined


def _right_at(left: Clip) -> int:
    """Where the right half begins. The gap shrinks where it would push a half off a screen."""
    width = _even(left.width)
    screen = next((each for each in _SCREEN_WIDTHS if each >= 2 * width), math.inf)
    return _even(min(left.width * (1 + _GAP_SHARE), screen - width))


def _even(length: float) -> int:
    return 2 * int(-(-length // 2))
