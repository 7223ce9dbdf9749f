from dataclasses import asdict

import pytest

from devices.meters.meter import Measurement, MeterState
from devices.meters.typed import ReadingError, parse_reading


@pytest.mark.parametrize(
    ("text", "quantity", "expected"),
    [
        ("18.5", "lux", {"lux": 18.5}),
        (" 18,5  LX ", "lux", {"lux": 18.5}),
        ("1.7fc", "lux", {"lux": 18.29865}),
        ("1.2 klx", "lux", {"lux": 1200}),
        ("0,125", "luminance", {"luminance": 0.125}),
        ("30 fL", "luminance", {"luminance": 102.7878}),
        ("30 foot-lamberts", "luminance", {"luminance": 102.7878}),
        ("120 cd/m2", "luminance", {"luminance": 120}),
        ("1.2e2 cd/m²", "luminance", {"luminance": 120}),
        ("120 nit 0.313 0.329", "luminance", {"luminance": 120, "x": 0.313, "y": 0.329}),
        ("120, 0,313, 0,329", "luminance", {"luminance": 120, "x": 0.313, "y": 0.329}),
        ("120 x=.313 y=.329", "luminance", {"luminance": 120, "x": 0.313, "y": 0.329}),
        ("0.313 0.329", "xy", {"x": 0.313, "y": 0.329}),
        ("42 dB", "db", {"db": 42}),
        ("42 dB(A) slow", "db", {"db": 42, "weighting": "A, slow"}),
    ],
)
def test_readings(text, quantity, expected):
    measured = asdict(parse_reading(text, quantity))
    assert measured.pop("state") is MeterState.OK
    assert {k: v for k, v in measured.items() if v is not None} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "quantity", "state"),
    [
        ("Over-range", "lux", MeterState.OVER_RANGE),
        ("too dim", "luminance", MeterState.TOO_DIM),
        ("under range", "db", MeterState.UNDER_RANGE),
        ("low battery", "db", MeterState.LOW_BATTERY),
    ],
)
def test_states(text, quantity, state):
    assert parse_reading(text, quantity) == Measurement(state)


@pytest.mark.parametrize(
    ("text", "quantity", "message"),
    [
        ("", "lux", "Nothing was typed"),
        ("nan", "lux", "not a reading"),
        ("12 000", "lux", "not a reading"),
        ("1,234.5", "lux", "not a reading"),
        ("too dim", "db", "not a reading"),
        ("42 0.3 0.3", "db", "not a reading"),
        ("1,234", "lux", r"two ways\. Type 1234 or 1\.234"),
        ("−3", "lux", "not possible"),
        ("1e999", "lux", "not possible"),
        ("420", "db", "not possible"),
        ("120 lx", "luminance", "one of cd/m², fL"),
        ("120 0.8 0.7", "luminance", "not a colour"),
    ],
)
def test_refusals(text, quantity, message):
    with pytest.raises(ReadingError, match=message):
        parse_reading(text, quantity)
