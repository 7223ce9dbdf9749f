"""How the clips reached the TV, by the record of each showing that was voted on."""

from collections import Counter
from collections.abc import Iterable, Iterator

from devices.playback import Playback, Rendering
from station.text import counted, some

_OUTPUTS = {"opengl": "libVLC's OpenGL output", "x11": "libVLC's X11 output"}


def rendering_facts(showings: Iterable[Playback]) -> Iterator[tuple[str, str]]:
    """The method section's lines. There are none if no showing has such a record."""
    on_the_tv = [each for each in showings if each.player.startswith("libVLC")]
    renderings = [each.rendering for each in on_the_tv if each.picture_width]
    if not any(renderings):
        return
    told = [_in_words(each) if each else {} for each in renderings]
    for name in next(filter(None, told)):
        kinds = Counter(each.get(name) or "not recorded" for each in told).most_common()
        counts = [f"{kind} ({counted(count, 'showing')})" for kind, count in kinds]
        yield name, kinds[0][0] if len(kinds) == 1 else some(counts, 12)


def _in_words(rendering: Rendering) -> dict[str, str | None]:
    return {
        "Video output": _OUTPUTS.get(rendering.output, rendering.output),
        "Decoder": rendering.decoder,
        "Screen mode": f"{rendering.screen_mode}, {rendering.screen_depth} bits per colour",
        "Scaling": rendering.scaling,
        "De-interlacing": rendering.deinterlacing,
        "Colour conversion": rendering.conversion,
    }
