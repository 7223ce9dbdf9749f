"""Making one clip from its plan, and measuring it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import av

from station.fileio.saving import drafted
from station.stimuli.job import Job, Reached
from station.stimuli.making import estimates
from station.stimuli.making.clip_plan import ClipPlan, EncodedPart
from station.stimuli.making.codecs import Encoding, encoder_version
from station.stimuli.making.encoding import RATE_TOLERANCE, Encoded, Moment, encode, write_video
from station.stimuli.making.output import NO_ROOM, MadeClip, OutputFolder
from station.stimuli.making.sound import SAMPLE_RATE, SoundCoding, SoundReader, SoundTrack
from station.stimuli.making.stalls import is_skipped, with_stalls
from station.stimuli.making.stills import as_image, still_encoder_version, write_still
from station.stimuli.metrics import scoring
from station.stimuli.metrics.frames import PictureFormat, Scaler, Video, converted
from station.stimuli.metrics.listing import csv_text

Item = TypeVar("Item")

METRICS_SCALER: Scaler = "bicubic"

_PREVIEW_SIZE = (320, 180)


def make_clip(
    plan: ClipPlan, folder: OutputFolder, threads: int, *, measuring: bool, job: Job | None = None
) -> MadeClip:
    """Make what the folder lacks of a clip: its files, its metrics, or both."""
    made = folder.made(plan)
    total = estimates.cpu_seconds(plan, making=made is None, measuring=measuring)
    work = _Rendering(plan, folder, threads, _Pace(job or Job(), total or 1))
    if made is None:
        folder.forget(plan)
        cells, misses = (work.still(), []) if plan.still else work.video()
        work.preview()
        made = folder.record(plan, cells, misses)
    if measuring and not folder.has_metrics(plan, made):
        made = folder.record_metrics(plan, made, work.measure())
    return made


@dataclass
class _Pace:
    """Moves a job's share on by each frame's estimated time, and notices its cancelling."""

    job: Job
    total_s: float

    def over(self, items: Iterable[Item], count: int, seconds: float) -> Iterator[Item]:
        reached: Reached = self.job.stage(min(0.99, self.job.share + seconds / self.total_s))
        for done, item in enumerate(items):
            reached(done / count)
            yield item


@dataclass
class _Rendering:
    plan: ClipPlan
    folder: OutputFolder
    threads: int
    pace: _Pace

    def still(self) -> dict[str, Any]:
        assert self.plan.still is not None
        codec, width, height, quality = self.plan.still
        with drafted(self.folder.clip(self.plan), NO_ROOM) as draft:
            write_still(draft, self.plan)
            bits = round(8 * draft.stat().st_size / (width * height), 4)
        cells = {"codec": codec, "width": width, "height": height, "quality": quality}
        return cells | {"bits_per_pixel": bits, "encoder": still_encoder_version(codec)}

    def video(self) -> tuple[dict[str, Any], list[str]]:
        """Write the encodes and the playback file. Returns the list's cells, and missed rates."""
        plan, results, misses = self.plan, [], []
        for part, path in zip(plan.parts, self.folder.encodes(plan), strict=True):
            with drafted(path, NO_ROOM) as draft:
                moments = partial(self._from_source, part, plan.scaler)
                results.append(encode(draft, moments, part.encoding, plan.sound, self.threads))
            wanted, got = part.encoding.kbit_s, results[-1].kbit_s
            if wanted and abs(got / wanted - 1) > RATE_TOLERANCE:
                misses.append(
                    f"{path.name} has {got:.1f} kbit/s, which is the closest to {wanted:g} that "
                    f"{part.encoding.codec} could reach. Change its rate, or its size."
                )
        parts, shown = plan.parts, {}
        if playback := plan.playback:
            kbit_s = self._write_playback(playback)
            how = "lossless" if playback.crf is None else f"crf {playback.crf:g}"
            size = f"{playback.format.width}x{playback.format.height}"
            described = f"{playback.codec}, {how}, {size}, {plan.playback_scaler}"
            shown = {"playback": described, "playback_kbit_s": round(kbit_s, 1)}
            if not parts:
                parts, results = (
                    (EncodedPart(0, plan.footage.count, playback),),
                    [Encoded(kbit_s, how)],
                )
        largest = max((each.encoding for each in parts), key=lambda each: each.format.height)
        bits = sum((it.end - it.start) * got.kbit_s for it, got in zip(parts, results, strict=True))
        frozen_s = float(sum(each.frames for each in plan.freezes) / plan.shown.rate)
        return {
            "duration": round(float(plan.frames / plan.shown.rate), 3),
            "codec": largest.codec,
            "width": largest.format.width,
            "height": largest.format.height,
            "frame_rate": round(float(largest.rate), 3),
            "kbit_s": round(bits / plan.footage.count, 1),
            "rate_control": "; ".join(each.control for each in results),
            **({"stalled_seconds": round(frozen_s, 3)} if frozen_s else {}),
            **shown,
            "encoder": encoder_version(largest.codec),
        }, misses

    def _from_source(self, part: EncodedPart, scaler: Scaler) -> Iterator[Moment]:
        footage, encoding = self.plan.footage, part.encoding
        count = self.plan.frames_of(part.start, part.end, encoding.rate)
        frames = footage.frames(encoding.rate, self.threads, part.start, count)
        sound = footage.sound(part.start) if footage.channels else None
        moments = _with_sound(converted(frames, encoding.format, scaler), sound, encoding.rate)
        return self.pace.over(moments, count, estimates.pass_seconds(encoding, count))

    def _write_playback(self, playback: Encoding) -> float:
        plan, footage = self.plan, self.plan.footage
        assert plan.playback_scaler is not None
        lossless = SoundCoding("flac", footage.channels) if footage.channels else None
        with drafted(self.folder.clip(plan), NO_ROOM) as draft:
            if plan.parts:
                frames = self._decoded(playback.format, playback.rate, plan.playback_scaler)
                sound = self._coded_sound(draft.with_name("sound"))
                moments = _with_sound(frames, sound, playback.rate)
                moments = with_stalls(moments, plan.freezes, playback, spinner=plan.spinner)
                seconds = estimates.pass_seconds(playback, plan.frames)
                moments = self.pace.over(moments, plan.frames, seconds)
            else:
                whole = EncodedPart(0, footage.count, playback)
                moments = self._from_source(whole, plan.playback_scaler)
            return write_video(draft, moments, playback, lossless, self.threads)

    def _coded_sound(self, path: Path) -> SoundReader | None:
        """The sound after the HRC's codec. It is coded in one piece, so that no join clicks."""
        if not (coding := self.plan.sound):
            return None
        source, length = self.plan.footage.sound(), round(self.plan.footage.seconds * SAMPLE_RATE)
        with av.open(f"file:{path}", "w", "mp4") as output:
            track = SoundTrack(output, coding)
            for position in range(0, length, SAMPLE_RATE):
                track.add(source.take(min(SAMPLE_RATE, length - position)))
            track.finish()
        return SoundReader(path, coding.channels)

    def _decoded(
        self, form: PictureFormat, rate: Fraction, scaler: Scaler
    ) -> Iterator[av.VideoFrame]:
        """The encodes' frames one after another, at one size and rate, and with no stall."""
        plan = self.plan
        spans = [each[:2] for each in plan.parts] or [(0, 1 if plan.still else plan.footage.count)]
        files = self.folder.encodes(plan) or [self.folder.clip(plan)]
        for (start, end), file in zip(spans, files, strict=True):
            before = plan.frames_of(0, start, rate) if start else 0
            frames = converted(Video.open(file).frames(rate, self.threads), form, scaler)
            frame = None
            for _ in range(plan.frames_of(0, end, rate) - before):
                frame = next(frames, frame)  # At a lower rate, the last frame may end early.
                assert frame is not None
                yield frame

    def measure(self) -> dict[str, float | None]:
        """Score the encodes against the cut, and write each frame's scores."""
        plan, footage = self.plan, self.plan.footage
        count = 1 if plan.still else footage.count
        form = scoring.scoring_format(
            footage.format, 8 if plan.still else plan.shown.format.bit_depth
        )
        pace = 1 if plan.still else plan.shown.rate / footage.rate
        numbers = [each for each in range(count) if not is_skipped(int(each * pace), plan.freezes)]
        pairs = zip(
            self._decoded(form, footage.rate, METRICS_SCALER),
            converted(footage.frames(footage.rate, self.threads, 0, count), form, METRICS_SCALER),
            strict=True,
        )
        seconds = estimates.cpu_seconds(plan, making=False, measuring=True)
        scores = scoring.score(self.pace.over(pairs, count, seconds), self.threads)
        numbers = numbers or [0]  # A stall over the whole clip shows its first frame.
        seen = {name: [values[each] for each in numbers] for name, values in scores.items()}
        with drafted(self.folder.frame_scores(plan), NO_ROOM) as draft:
            draft.write_text(csv_text(scoring.frame_rows(seen, numbers)))
        return scoring.means(seen)

    def preview(self) -> None:
        """Save a frame for the contact sheet: whole, and beside that its centre at full size."""
        plan, source = self.plan, self.plan.footage.format
        video = Video.open(self.folder.clip(plan))
        stalled = plan.freezes[0].at if plan.freezes else None
        middle = 0 if plan.still else plan.frames // 2 if stalled is None else stalled
        frames = video.frames(video.rate, self.threads, float(middle / video.rate))
        shape = video.format.height / video.format.width
        whole = as_image(next(frames), source.width, round(source.width * shape), METRICS_SCALER)
        width, height = min(_PREVIEW_SIZE[0], whole.width), min(_PREVIEW_SIZE[1], whole.height)
        left, top = (whole.width - width) // 2, (whole.height - height) // 2
        centre = whole.crop((left, top, left + width, top + height))
        whole.thumbnail(_PREVIEW_SIZE)
        for image, path in zip((whole, centre), self.folder.previews(plan), strict=True):
            with drafted(path, NO_ROOM, durable=False) as draft:
                image.save(draft, "jpeg", quality=95, subsampling=0)


def _with_sound(
    frames: Iterable[av.VideoFrame], sound: SoundReader | None, rate: Fraction
) -> Iterator[Moment]:
    for number, frame in enumerate(frames):
        yield frame, sound.during(number, rate) if sound else None
