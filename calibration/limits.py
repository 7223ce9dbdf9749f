"""What each standard asks of the screen and the room, and how a survey is judged against it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import NamedTuple

from pydantic import BaseModel, Field

from calibration.geometry import heights_text
from calibration.photometry import BT709_PRIMARIES, D65, Chromaticity, colour_distance
from calibration.survey import Light, Survey
from devices.meters.meter import MeterState

HIGHEST_LUX = {"p910": 20.0}

# The standards give no tolerances, so these are the station's own.
GAMMA_TOLERANCE = 0.1
COLOUR_TOLERANCE = 0.01
PRIMARY_TOLERANCE = 0.02
_ABOUT_FIVE_INCHES = (4.5, 5.5)
_ROUNDING_INCHES = 0.5
"""A set sold as 40 inches measures 39.5."""


class Verdict(StrEnum):
    MET = "met"
    WARNING = "warning"
    NOT_MET = "not met"
    UNKNOWN = "unknown"
    RECORDED = "recorded"


class Finding(BaseModel, frozen=True):
    """One measured item of a survey, judged against its limit."""

    item: str
    """The label that people read."""
    key: str = Field(default_factory=lambda given: given["item"].lower().replace(" ", "-"))
    """The item's fixed name. The default is for findings that were stored without one."""
    found: str
    verdict: Verdict
    wanted: str | None = None
    source: str | None = None
    remedy: str | None = None

    def __str__(self) -> str:
        wanted = f" ({self.source}: {self.wanted})" if self.wanted else ""
        remedy = f" {self.remedy}" if self.remedy else ""
        return f"{self.item}: {self.found}{wanted}.{remedy}"


class LimitText(NamedTuple):
    """A limit as people read it."""

    label: str
    clause: str
    wanted: str


Range = tuple[float, float]


@dataclass(frozen=True)
class _Value:
    text: str
    numbers: tuple[float, ...] = ()
    """Each must be within the limit. With no number, the verdict is unknown."""
    at_most: bool = False
    """The number is only an upper bound."""


@dataclass(frozen=True)
class _Limit:
    wanted: str
    allowed: tuple[Range, ...]
    source: str
    tolerated: tuple[Range, ...] = ()
    """Where a value only draws a warning."""


@dataclass(frozen=True)
class _Item:
    label: str
    read: Callable[[Survey], _Value]
    remedy: str


_UNKNOWN = _Value("not measured")
_ANY, _YES = ((-float("inf"), float("inf")),), ((1, 1),)


def _light(light: Light | None, unit: str) -> _Value:
    if light is None or light.value is None:
        return _Value(light.state) if light else _UNKNOWN
    return _Value(f"{light.value:.4g} {unit}", (light.value,))


def _peak(survey: Survey) -> _Value:
    return _light(survey.ramp[max(survey.ramp)] if survey.ramp else None, "cd/m²")


def _share_of_peak(name: str, survey: Survey) -> _Value:
    light: Light | None = getattr(survey, name)
    value = _light(light, "cd/m²")
    if survey.peak is None or light is None:
        return _Value(value.text)
    if light.state is MeterState.TOO_DIM and survey.dimmest is not None:
        bound = survey.dimmest / survey.peak
        return _Value(f"too dim to read, under {bound:.2g} of the peak", (bound,), at_most=True)
    if light.value is None:
        return value
    share = light.value / survey.peak
    return _Value(f"{value.text}, {share:.3g} of the peak", (share,))


def _colour(xy: Chromaticity | None) -> _Value:
    if xy is None:
        return _UNKNOWN
    distance = colour_distance(xy, D65)
    return _Value(f"x {xy[0]:.3f}, y {xy[1]:.3f}, Δu′v′ {distance:.3f} from D65", (distance,))


def _primaries(survey: Survey) -> _Value:
    errors, parts = [], []
    for name, light in survey.primaries.items():
        if light.xy is None:
            parts.append(f"{name} {light.state}")
        else:
            errors.append(colour_distance(light.xy, BT709_PRIMARIES[name]))
            parts.append(f"{name} x {light.xy[0]:.3f}, y {light.xy[1]:.3f}, Δu′v′ {errors[-1]:.3f}")
    return _Value("; ".join(parts), tuple(errors) if len(errors) == len(BT709_PRIMARIES) else ())


def _gamma(survey: Survey) -> _Value:
    if survey.out_of_order:
        return _Value("a darker step read brighter than a lighter one")
    gamma, ideal = survey.gamma, survey.bt1886_gamma
    if gamma is None or ideal is None:
        return _UNKNOWN
    return _Value(f"{gamma:.2f}, where BT.1886 gives {ideal:.2f}", (abs(gamma - ideal),))


def _distance(survey: Survey) -> _Value:
    if survey.distance_cm is None:
        return _UNKNOWN
    heights = tuple(round(each, 1) for each in survey.distances_in_heights)
    span = heights_text(heights)
    return _Value(f"{survey.distance_cm:g} cm" + (f", {span}" if span else ""), heights)


def _size(survey: Survey) -> _Value:
    inches = survey.panel.diagonal_inches
    return _Value(f"{inches:.3g} inches", (inches,)) if inches else _UNKNOWN


def _resolution(survey: Survey) -> _Value:
    size = (survey.panel.width, survey.panel.height)
    return _Value("{}×{}".format(*size), (size == (1920, 1080),))


def _by_eye(name: str, survey: Survey) -> _Value:
    seen: bool | None = getattr(survey, name)
    return _Value("not checked") if seen is None else _Value("yes" if seen else "no", (seen,))


_ITEMS = {
    "resolution": _Item("Resolution", _resolution, "Set the output to 1920×1080 with xrandr."),
    "screen-size": _Item("Screen size", _size, "Use another screen."),
    "viewing-distance": _Item("Viewing distance", _distance, "Move the seats."),
    "peak-luminance": _Item(
        "Peak luminance",
        _peak,
        "Calibrate again with --target 150, or set the peak by hand.",
    ),
    "black": _Item(
        "Black", partial(_share_of_peak, "black"), "Lower `brightness`, and check HDMI range."
    ),
    "gamma": _Item(
        "Gamma", _gamma, "Choose BT.1886 in the display's menu, or the gamma nearest it."
    ),
    "white-point": _Item(
        "White point", lambda each: _colour(each.white_point), "Choose the 6500 K colour tone."
    ),
    "primaries": _Item(
        "Primaries", _primaries, "Choose the BT.709 or sRGB colour space in the display's menu."
    ),
    "inactive-screen": _Item(
        "Inactive screen", partial(_share_of_peak, "inactive"), "Keep light off the screen."
    ),
    "background": _Item(
        "Background", partial(_share_of_peak, "background"), "Dim the light behind the screen."
    ),
    "background-colour": _Item(
        "Background colour",
        lambda each: _colour((each.background and each.background.xy) or None),
        "Light a neutral wall with 6500 K lamps.",
    ),
    "room-light": _Item("Room light", lambda each: _light(each.room, "lx"), "Dim the room."),
    "pixel-for-pixel": _Item(
        "Pixel for pixel",
        partial(_by_eye, "pixel_exact"),
        'Set aspect = "1:1" and the panel\'s own resolution.',
    ),
    "pluge-aligned": _Item(
        "PLUGE aligned", partial(_by_eye, "pluge_aligned"), "Adjust `brightness`."
    ),
    "greys-distinct": _Item(
        "Greys distinct", partial(_by_eye, "greys_distinct"), "Lower `contrast`."
    ),
}
"""What a survey measures, by key. Waivers and stored findings name the keys, so none may change."""

_NEAR_D65 = f"D65, within {COLOUR_TOLERANCE}"
_ADVICE = {
    "gamma": _Limit(
        f"BT.1886, within {GAMMA_TOLERANCE}", ((0, GAMMA_TOLERANCE),), "advice", tolerated=_ANY
    ),
    "white-point": _Limit(_NEAR_D65, ((0, COLOUR_TOLERANCE),), "advice", tolerated=_ANY),
    "primaries": _Limit(
        f"BT.709, within {PRIMARY_TOLERANCE}", ((0, PRIMARY_TOLERANCE),), "advice", tolerated=_ANY
    ),
    **dict.fromkeys(
        ("pixel-for-pixel", "pluge-aligned", "greys-distinct"),
        _Limit("yes", _YES, "advice", tolerated=_ANY),
    ),
}
_TABLE_1 = "P.910 Table 1"
_P910 = {
    "viewing-distance": _Limit("1 to 8 H", ((1, 8),), _TABLE_1),
    "peak-luminance": _Limit("100 to 200 cd/m²", ((100, 200),), _TABLE_1),
    "black": _Limit("≤ 0.1 of the peak", ((0, 0.1),), _TABLE_1),
    "inactive-screen": _Limit("≤ 0.05 of the peak", ((0, 0.05),), _TABLE_1),
    "background": _Limit("≤ 0.2 of the peak", ((0, 0.2),), _TABLE_1),
    "background-colour": _Limit(_NEAR_D65, ((0, COLOUR_TOLERANCE),), _TABLE_1),
    "room-light": _Limit(f"≤ {HIGHEST_LUX['p910']:g} lx", ((0, HIGHEST_LUX["p910"]),), _TABLE_1),
    "pluge-aligned": _Limit("yes", _YES, "P.910 8.2"),
}
_AVHD_TV = {
    "resolution": _Limit("1920×1080", _YES, "AVHD"),
    "screen-size": _Limit(
        "27 to 32 or 40 to 55 inches",
        tuple(
            (low - _ROUNDING_INCHES, high + _ROUNDING_INCHES) for low, high in ((27, 32), (40, 55))
        ),
        "AVHD",
    ),
    "viewing-distance": _Limit("3 to 5 H", ((3, 5),), "AVHD"),
    "pixel-for-pixel": _Limit("yes", _YES, "AVHD"),
}
_AVHD_PHONE = {
    "screen-size": _Limit("about 5 inches", (_ABOUT_FIVE_INCHES,), "AVHD"),
    "viewing-distance": _Limit("5 to 7 H", ((5, 7),), "AVHD", tolerated=((4, 5),)),
}
_LIMITS: Mapping[str, tuple[Mapping[str, _Limit], Mapping[str, _Limit]]] = {
    # For a TV or monitor, and for a phone.
    "p910": (_P910, _P910),
    "p913": ({}, {}),
    "avhd": (_AVHD_TV, _AVHD_PHONE),
}


def limits_by_key(standard: str, *, handheld: bool) -> dict[str, LimitText]:
    """The standard's limits, by the fixed key of the item that each is on."""
    return {
        key: LimitText(_ITEMS[key].label, each.source, each.wanted)
        for key, each in _LIMITS[standard][handheld].items()
    }


def limits_of(standard: str, *, handheld: bool) -> dict[str, tuple[str, str]]:
    """The clause, and what it asks, by the label of each item that the standard limits."""
    limits = limits_by_key(standard, handheld=handheld).values()
    return {each.label: (each.clause, each.wanted) for each in limits}


def judge(survey: Survey, standard: str) -> list[Finding]:
    """A finding for every item. Where the standard sets no limit, the station may advise one."""
    limits = {**_ADVICE, **_LIMITS[standard][survey.panel.handheld]}
    return [
        _finding(key, item, item.read(survey), limits.get(key))
        for key, item in _ITEMS.items()
        if key != "primaries" or survey.primaries  # No standard asks for them.
    ]


def _finding(key: str, item: _Item, value: _Value, limit: _Limit | None) -> Finding:
    verdict = _verdict(value, limit)
    return Finding(
        item=item.label,
        key=key,
        found=value.text,
        verdict=verdict,
        wanted=limit.wanted if limit else None,
        source=limit.source if limit else None,
        remedy=item.remedy if verdict in (Verdict.WARNING, Verdict.NOT_MET) else None,
    )


def _verdict(value: _Value, limit: _Limit | None) -> Verdict:
    def within(*ranges: Range) -> bool:
        return all(any(low <= each <= high for low, high in ranges) for each in value.numbers)

    if not value.numbers:
        return Verdict.UNKNOWN
    if limit is None:
        return Verdict.RECORDED
    if within(*limit.allowed):
        return Verdict.MET
    if value.at_most:
        return Verdict.UNKNOWN
    return Verdict.WARNING if within(*limit.allowed, *limit.tolerated) else Verdict.NOT_MET
