"""How a test's clips spread over the quality range, by VMAF."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_BANDS = range(80, -1, -20)
_ALIKE_POINTS = 20
"""About one step of a five-point scale."""
_MOST = 2 / 3
_FEWEST_TO_JUDGE = 4
_LONGEST_BAR = 40


def vmafs_to_spread(rows: Iterable[Mapping[str, Any]]) -> list[float]:
    """The VMAF of a list's test clips. Those with stalls are left out, as VMAF does not see one."""
    tested = (row for row in rows if row["role"] == "test" and not row.get("stalled_seconds"))
    return [row["vmaf"] for row in tested if row.get("vmaf") is not None]


def spread_lines(vmafs: Sequence[float]) -> list[str]:
    """A bar chart of the clips in each fifth of the range."""
    counts = {low: sum(min(each, 99) // 20 * 20 == low for each in vmafs) for low in _BANDS}
    scale = min(1, _LONGEST_BAR / max(1, *counts.values()))
    bars = {low: "#" * round(count * scale) for low, count in counts.items()}
    return [
        "VMAF       Test clips",
        *(f"{low:>2} to {low + 20:<3} {counts[low]:>4} {bars[low]}".rstrip() for low in _BANDS),
    ]


def spread_warning(vmafs: Sequence[float]) -> str | None:
    """A warning if most of the clips are likely to be rated alike."""
    if len(vmafs) < _FEWEST_TO_JUDGE:
        return None
    groups = ([each for each in vmafs if low <= each <= low + _ALIKE_POINTS] for low in vmafs)
    alike = max(groups, key=len)
    if len(alike) <= _MOST * len(vmafs):
        return None
    middle = (min(alike) + max(alike)) / 2
    wanted = "lower" if middle > 70 else "higher" if middle < 30 else "lower and of higher"
    return (
        f"{len(alike)} of the {len(vmafs)} test clips have a VMAF from {min(alike):.0f} to "
        f"{max(alike):.0f}, so viewers may give them similar ratings. Add conditions of {wanted} "
        "quality."
    )
