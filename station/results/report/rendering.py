"""How the clips reached the screen, by the record of each showing that was voted on."""

from collections import Counter
from collections.abc import Iterable, Iterator

from devices.playback import Playback, Rendering
from station.text import counted, some

_OUTPUTS = {
    "opengl": "libVLC's OpenGL output",
    "x11": "libVLC's X11 output",
    "video element": "the browser's video element",
    "webgl": "the browser's WebGL",
}


def rendering_facts(showings: Iterable[Playback]) -> Iterator[tuple[str, str]]:
    """The method section's lines. There are none if no showing has such a record."""
    shown = [each for each in showings if _had_a_picture(each)]
    renderings = [each.rendering for each in shown]
    if not any(renderings):
        return
    told = [_in_words(each.rendering, each.decoder) if each.rendering else {} for each in shown]
    for name in next(filter(None, told)):
        kinds = Counter(each.get(name) or "not recorded" for each in told).most_common()
        counts = [f"{kind} ({counted(count, 'showing')})" for kind, count in kinds]
        yield name, kinds[0][0] if len(kinds) == 1 else some(counts, 12)
    if altered := sum(each.exact is False for each in renderings if each):
        among = f"{altered} of {counted(len(shown), 'showing')}"
        yield "Altered picture", f"In {among}, the player is known to have altered the picture."
    if unknown := sum(each.exact is None for each in renderings if each):
        among = f"{unknown} of {counted(len(shown), 'showing')}"
        yield "Unverified picture", f"In {among}, the station could not verify the picture."


def _had_a_picture(showing: Playback) -> bool:
    """VLC on a phone does not report the picture's size."""
    return bool(showing.picture_width or (showing.rendering and showing.rendering.conversion))


def _in_words(rendering: Rendering, decoder: str | None) -> dict[str, str | None]:
    return {
        "Video output": _OUTPUTS.get(rendering.output, rendering.output),
        "Decoder": rendering.decoder or decoder,
        "Screen mode": rendering.screen_mode
        and f"{rendering.screen_mode}, {rendering.screen_depth} bits per colour",
        "Scaling": rendering.scaling,
        "De-interlacing": rendering.deinterlacing,
        "Colour conversion": rendering.conversion,
    }
