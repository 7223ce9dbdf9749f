"""Measuring a clip against its reference."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import ceil
from typing import TypeVar

from station.errors import InputError
from station.fileio.limits import MOST_PIXELS_TO_MEASURE, LimitError
from station.fileio.media.reading import cores
from station.stimuli.job import Reached, unwatched
from station.stimuli.metrics import scoring
from station.stimuli.metrics.frames import HDR_TRANSFERS, UNSPECIFIED, Scaler, Video, converted
from station.stimuli.metrics.shifts import Alignment, align
from station.text import counted

Item = TypeVar("Item")

_LONGEST_SHIFT_S = 2
_SEARCH_SHARE = 0.05


@dataclass(frozen=True)
class ClipMetrics:
    """A clip's scores, and what was done to get them."""

    scores: scoring.FrameScores
    first_frame: int
    """The first frame of the reference that was scored."""
    shift: int
    notes: list[str]

    @property
    def means(self) -> dict[str, float | None]:
        return scoring.means(self.scores)

    @property
    def frames(self) -> list[dict[str, float | None]]:
        count = len(self.scores["vmaf"])
        return scoring.frame_rows(self.scores, range(self.first_frame, self.first_frame + count))


def measure(
    clip: Video,
    reference: Video,
    *,
    scaler: Scaler = "bicubic",
    aligning: bool = False,
    reached: Reached = unwatched,
) -> ClipMetrics:
    """Score a clip at its reference's size and rate. One that is out of step needs `aligning`."""
    _refuse_incomparable(clip, reference)
    rate, threads = reference.rate, cores()
    expected = max(1.0, float(clip.seconds * rate))
    found = align(
        watched(clip.frames(rate, threads), lambda n: reached(_SEARCH_SHARE * n / expected)),
        reference.frames(rate, threads),
        ceil(_LONGEST_SHIFT_S * rate),
    )
    notes = [*_conversions(clip, reference, scaler)]
    clip_start, start = max(0, -found.shift), max(0, found.shift)
    count = min(found.clip_frames - clip_start, found.reference_frames - start)
    if fault := _out_of_step(clip, reference, found):
        if not aligning:
            remedy = "Encode it again, or give --align to score the frames that both have."
            raise InputError(f"{clip.path} {fault}", remedy)
        notes.append(f"It {fault}. Only the {counted(count, 'frame')} that both have were scored.")
    form = scoring.scoring_format(reference.format, clip.format.bit_depth)
    pairs = zip(
        converted(islice(clip.frames(rate, threads), clip_start, None), form, scaler),
        converted(islice(reference.frames(rate, threads), start, None), form, scaler),
        strict=False,
    )
    scores = scoring.score(
        watched(pairs, lambda n: reached(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * n / count)), threads
    )
    return ClipMetrics(scores, start, found.shift, notes)


def watched(items: Iterable[Item], passed: Reached) -> Iterator[Item]:
    """The items. `passed` is told how many have gone by."""
    for count, item in enumerate(items, 1):
        yield item
        passed(count)


def _refuse_incomparable(clip: Video, reference: Video) -> None:
    own, wanted = clip.format, reference.format
    if min(wanted.width, wanted.height) < scoring.SMALLEST_SIDE:
        raise InputError(
            f"{reference.path} is only {wanted.size}",
            f"Give a reference with at least {scoring.SMALLEST_SIDE} pixels on each side.",
        )
    if (pixels := wanted.width * wanted.height) > MOST_PIXELS_TO_MEASURE:
        what = f"{reference.path} has {pixels:,} pixels to measure"
        raise LimitError(what, MOST_PIXELS_TO_MEASURE, "Give a smaller reference.")
    transfers = {own.transfer, wanted.transfer} - {UNSPECIFIED}
    if len(transfers) > 1 and transfers & HDR_TRANSFERS.keys():
        raise InputError(
            f"{clip.path} and {reference.path} have different transfer functions, and one is HDR",
            "Give a reference with the clip's transfer function.",
        )


def _out_of_step(clip: Video, reference: Video, found: Alignment) -> str | None:
    """What keeps the clip's frames from pairing off with the reference's, if --align mends it."""
    if found.slips_at is not None:
        raise InputError(
            f"{clip.path} loses sync with {reference.path} near "
            f"{float(found.slips_at / reference.rate):.1f} s, as after a stall or a lost frame",
            "Measure the encode from before the stall was added, or encode it again.",
        )
    if found.shift:
        way = "ahead of" if found.shift > 0 else "behind"
        return f"is {counted(abs(found.shift), 'frame')} {way} {reference.path}"
    # At a lower rate, the last frame may end within a period of the reference's end.
    if abs(found.clip_frames - found.reference_frames) >= ceil(reference.rate / clip.rate):
        return (
            f"lasts for {counted(found.clip_frames, 'frame')} of {reference.path}, "
            f"which has {found.reference_frames}"
        )
    return None


def _conversions(clip: Video, reference: Video, scaler: Scaler) -> Iterator[str]:
    own, wanted = clip.format, reference.format
    if own.size != wanted.size:
        yield f"It was scaled from {own.size} to {wanted.size} with the {scaler} scaler."
    if abs(own.width * wanted.height / (own.height * wanted.width) - 1) > 0.02:
        yield (
            "Its aspect ratio differs from the reference's. If it was cropped or padded, the "
            "scores are wrong."
        )
    if clip.rate != reference.rate:
        yield (
            f"Its frames were {'repeated' if clip.rate < reference.rate else 'dropped'}, to go "
            f"from {float(clip.rate):.5g} to {float(reference.rate):.5g} a second."
        )
    if own.bit_depth != wanted.bit_depth:
        yield f"It was compared at the higher of {own.bit_depth} and {wanted.bit_depth} bits."
    if own.full_range != wanted.full_range:
        yield f"It was converted to {'full' if wanted.full_range else 'limited'} range."
    if len({own.matrix, wanted.matrix} - {UNSPECIFIED}) > 1:
        yield "It was converted to the reference's colour matrix."
    if wanted.transfer in HDR_TRANSFERS:
        yield "It is HDR, which these metrics were not made for."
    if min(wanted.width, wanted.height) < scoring.SMALLEST_SIDE_FOR_MS_SSIM:
        yield f"MS-SSIM needs {scoring.SMALLEST_SIDE_FOR_MS_SSIM} pixels on each side."
