"""Arrowheads where an interval or a band goes on beyond the end of an axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

_SIDES = ((0, 0, "<"), (0, 1, ">"), (1, 0, "v"), (1, 1, "^"))
"""Each side of a panel: the axis, its place on that axis, and the marker that points out of it."""
_MOST_ALONG_A_BAND = 12
_ROUNDING = 1e-6


def mark_cut_intervals(axes: Axes) -> bool:
    """Mark the cut ends of all that hlines, vlines and fill_between drew. Returns if any is."""
    axes.get_xlim(), axes.get_ylim()  # Limits that follow the data are only set when asked for.
    to_panel, found = axes.transScale + axes.transLimits, False
    for drawn in axes.collections:
        if not isinstance(drawn, LineCollection | PolyCollection):
            continue
        if drawn.get_transform() != axes.transData or not (paths := drawn.get_paths()):
            continue
        points = to_panel.transform(np.concatenate([each.vertices for each in paths]))
        points = points[np.isfinite(points).all(axis=1)]
        for axis, side, marker in _SIDES:
            beyond = (points[:, axis] - side) * (1 if side else -1) > _ROUNDING
            ends = points[beyond].clip(0, 1)
            if isinstance(drawn, PolyCollection):
                steps = (ends[:, 1 - axis] * _MOST_ALONG_A_BAND).round()
                ends = ends[np.unique(steps, return_index=True)[1]]
            if len(ends):
                heads = Line2D(ends[:, 0], ends[:, 1], marker=marker, ls="none", color="black")
                heads.set(ms=3, mew=0, transform=axes.transAxes, clip_on=False, in_layout=False)
                axes.add_artist(heads)
                found = True
    return found
