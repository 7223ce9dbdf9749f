"""What each player is unlikely to play well. Only `station selftest playback` can tell for sure."""

from collections.abc import Iterator
from typing import Literal

from station.stimuli.facts import Facts

Player = Literal["browser", "vlc", "tv"]

_CHROME_CONTAINERS = {"mov", "matroska", "wav", "flac", "mp3", "ogg", "aac"}
_CHROME_SOUND = {"aac", "mp3", "opus", "vorbis", "flac"}
_CHROME_SOUND |= {"pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le"}
_PHONE_DEPTHS = {"h264": 8, "vp8": 8, "hevc": 10, "vp9": 10, "av1": 10}
"""The codecs that phones decode, all in 4:2:0, and the most bits of each."""
_PHONE_BIT_RATE = 100e6
_PHONE_SIDES = (4096, 2304)
_PHONE_PIXEL_RATE = 4096 * 2160 * 60
_SOFTWARE_PIXEL_RATE = 1280 * 720 * 30
_TV_LEAST_FRAMES = 4
_TV_SLOW_TO_START = {"avi": "AVI", "mpegts": "MPEG-TS", "mpeg": "MPEG-PS"}
_LOSSLESS = {"rawvideo", "ffv1", "v210", "huffyuv", "ffvhuff", "utvideo"}


def obstacles(clip: Facts, player: Player) -> list[str]:
    """Why the player may fail on this clip, in phrases that fit after "it has"."""
    return list({"browser": _in_chrome, "vlc": _in_vlc, "tv": _on_the_tv}[player](clip))


def _in_chrome(clip: Facts) -> Iterator[str]:
    if (container := clip.container.partition(",")[0]) not in _CHROME_CONTAINERS:
        yield f"the container {container}"
    if clip.has_audio and clip.audio_codec not in _CHROME_SOUND:
        yield f"{clip.audio_codec} sound"
    if clip.frames:
        yield from _beyond_a_phones_decoder(clip)
        yield from _too_much_for_a_phone(clip)
        if clip.interlaced:
            yield "interlaced frames"


def _in_vlc(clip: Facts) -> Iterator[str]:
    if not clip.frames:
        yield "no picture"
    elif clip.container == "rawvideo":
        yield "no header"
    else:
        if _pixel_rate(clip) > _SOFTWARE_PIXEL_RATE:
            for what in _beyond_a_phones_decoder(clip):
                yield f"{what}, in a picture too large to decode in software"
        yield from _too_much_for_a_phone(clip)


def _on_the_tv(clip: Facts) -> Iterator[str]:
    if not clip.frames:
        return
    if clip.frames < _TV_LEAST_FRAMES:
        yield f"fewer than {_TV_LEAST_FRAMES} frames"
    if clip.transfer != "sdr":
        yield "HDR, which the player cannot show"
    if clip.container in _TV_SLOW_TO_START and clip.codec not in _LOSSLESS:
        yield f"the container {_TV_SLOW_TO_START[clip.container]}, whose first frame freezes"


def _beyond_a_phones_decoder(clip: Facts) -> Iterator[str]:
    if clip.codec not in _PHONE_DEPTHS:
        yield f"{clip.codec} video"
    elif clip.bit_depth > _PHONE_DEPTHS[clip.codec] or "420" not in (clip.pixel_format or ""):
        yield f"{clip.codec} in {clip.pixel_format}"
    elif clip.codec == "h264" and "4:4:4" in (clip.profile or ""):  # As lossless H.264 is.
        yield f"h264 in the profile {clip.profile}"


def _too_much_for_a_phone(clip: Facts) -> Iterator[str]:
    long, short = sorted((clip.width, clip.height), reverse=True)
    if long > _PHONE_SIDES[0] or short > _PHONE_SIDES[1] or _pixel_rate(clip) > _PHONE_PIXEL_RATE:
        yield "more than 4K at 60 frames a second"
    if clip.bit_rate > _PHONE_BIT_RATE:
        yield f"over {_PHONE_BIT_RATE / 1e6:.0f} Mbit/s"


def _pixel_rate(clip: Facts) -> float:
    return clip.width * clip.height * clip.frame_rate
