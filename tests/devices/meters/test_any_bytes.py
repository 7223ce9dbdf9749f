"""No input makes a parser raise, or give a number that it should not."""

import math
from contextlib import suppress
from functools import reduce
from operator import xor

from hypothesis import given, settings
from hypothesis import strategies as st

from devices.meters import cl200a, dt8852, line, modbus, photo_research, spotread, t10a
from devices.meters.konica_minolta import find_reply
from devices.meters.meter import MeterState
from devices.meters.modbus_port import find_reply as find_modbus_reply
from devices.meters.typed import ReadingError, parse_reading

quick = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def near(*frames):
    """Arbitrary bytes, and good frames with arbitrary bytes spliced in."""
    splice = st.builds(
        lambda frame, at, cut, junk: frame[:at] + junk + frame[at + cut :],
        st.sampled_from(frames),
        st.integers(0, max(map(len, frames))),
        st.integers(0, 3),
        st.binary(max_size=3) | st.text("0123456789-+e., ", max_size=3).map(str.encode),
    )
    return splice | st.binary()


def check(measured):
    if measured is not None:
        levels = [n for n in (measured.lux, measured.luminance, measured.db) if n is not None]
        assert len(levels) == (measured.state is MeterState.OK)
        assert all(0 <= level < math.inf for level in levels)


@quick
@given(near(b"1 10+ 2733+45450+44990"))
def test_konica_minolta(text):
    body = b"0002%b\x03" % text
    if reply := find_reply(0, 2, 3, b"\x02%b%02X\r\n" % (body, reduce(xor, body))):
        check(t10a.interpret(reply))
        check(cl200a.interpret(reply))


@quick
@given(near(b"Light: 70.0 lx\r\n", b"Full: 200  Lux: 18.5\r\n", b"1e2\n"))
def test_line(received):
    for options in (line.LineOptions(), line.LineOptions(pattern="(.+)?")):
        check(line.find_reading(options, False, received))


@quick
@given(
    near(bytes.fromhex("010304000206f6d815")),
    st.lists(st.integers(0, 0xFFFF), min_size=2, max_size=2),
)
def test_modbus(received, registers):
    frame = find_modbus_reply(bytes.fromhex("01030007000275ca"), received)
    assert frame in (None, bytes.fromhex("010304000206f6d815"))
    for layout in ("unsigned", "float"):
        check(modbus.interpret(modbus.ModbusOptions(format=layout), registers))


@quick
@given(near(b"00000,0,1.865e+01,0.4035,0.4202\r\n", b"-0008\r\n", b"00000,English\r\n"))
def test_photo_research(received):
    light = photo_research.find_light(received)
    assert light is not MeterState.OK
    assert not isinstance(light, photo_research.Light) or 0 < light.level < math.inf
    photo_research.find_units(received)
    photo_research.find_low_battery(received)


@quick
@given(near(bytes.fromhex("a51ba50d0427a511a51f")))
def test_dt8852(received):
    check(dt8852.decode(received).measurement())


@quick
@given(near(b" Result is XYZ: 1.9 1.7 0.7, D50"))
def test_spotread(output):
    check(spotread.find_result("lux", output))
    assert spotread.explain("spotread", output).remedy


@quick
@given(
    near(b"120 nit 0.313 0.329", b"18,5 lx", b"42 dBA").map(lambda b: b.decode("latin-1")),
    st.sampled_from(["lux", "luminance", "db"]),
)
def test_typed(text, quantity):
    with suppress(ReadingError):
        check(parse_reading(text, quantity))
