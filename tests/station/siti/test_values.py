"""Each frame's SI and TI, against the reference software and against the definition."""

import json
import sys
from functools import cache

import numpy as np
import pytest

from station.errors import InputError
from station.siti import RawFormat, kernels, measure_siti, measuring
from station.siti.levels import ONE, level_table, settings_for
from station.siti.uncompressed import StoredLuma
from tests.support.bench import shared_file
from tests.support.media import drifting, noise, write_clip

PLAIN = {"definition": "legacy", "range": "full"}
"""SI and TI of the codes as they are."""

REFERENCES = {
    "fall-hlg.full_range": {"range": "full"},
    "fall-hlg.upstream": {"range": "full"},
    "fall_320x180_10bit.hlg": {"transfer": "hlg"},
    "fall_320x180_10bit.pq": {"transfer": "pq"},
    "fall_320x180_10bit.sdr": {},
    "fall_320x180_8bit.black_0_01": {"black": 0.01},
    "fall_320x180_8bit.default": {},
    "fall_320x180_8bit.full_range": {"range": "full"},
    "fall_320x180_8bit.inv_srgb": {"eotf": "srgb"},
    "fall_320x180_8bit.legacy": {"definition": "legacy"},
    "fall_320x180_8bit.legacy_full_range": PLAIN,
    "fall_320x180_8bit.literal_bt1886": {"definition": "literal"},
    "noise.full_range": {"range": "full"},
    "noise.upstream": {"range": "full"},
}


@pytest.fixture(params=["compiled", "numpy"])
def kernel(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernels, "compiled_kernel", lambda _: None)
    else:
        assert kernels.quickest_band(np.zeros((3, 18), np.uint8)) is kernels.CompiledBand


def by_definition(lumas):
    x = np.asarray(lumas, float)
    across = x[:, :, 2:] - x[:, :, :-2]
    down = x[:, 2:] - x[:, :-2]
    horizontal = across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]
    vertical = down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]
    return np.hypot(horizontal, vertical).std(axis=(1, 2)), np.diff(x, axis=0).std(axis=(1, 2))


def assert_as_defined(found, lumas):
    si, ti = by_definition(lumas)
    assert found.si == pytest.approx(si, rel=1e-5)
    assert found.ti == pytest.approx(ti, rel=1e-5)


@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize("case", REFERENCES)
def test_each_frame_agrees_with_the_reference(case):
    folder = shared_file("reference/siti")
    wanted = json.loads((folder / f"expected/{case}.json").read_text())
    (clip,) = folder.glob(f"{case.partition('.')[0]}.*")
    found = measure_siti(clip, **REFERENCES[case]).as_json()
    for measure in ("si", "ti"):
        assert found[measure] == pytest.approx(wanted[measure], rel=1e-6)
        for name, value in wanted.get("aggregated_statistics", {}).get(measure, {}).items():
            assert found["aggregated_statistics"][measure][name] == pytest.approx(value, rel=1e-6)


@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize("cores", [1, 3, 8])
@pytest.mark.parametrize(
    "size", [(3, 3), (17, 9), (18, 4), (19, 5), (33, 8), (34, 7), (35, 11), (854, 163)]
)
def test_any_size_in_any_number_of_bands(tmp_path, monkeypatch, size, cores):
    monkeypatch.setattr(measuring, "cores", lambda: cores)
    monkeypatch.setattr(measuring, "_LEAST_BAND_PIXELS", 1)
    lumas = noise(2, *size, 0, 255)
    clip = write_clip(tmp_path / "a.y4m", lumas, "rawvideo")
    found = measure_siti(clip, definition="legacy")
    assert_as_defined(found, (lumas.clip(16, 235) - 16) * 255 / 219)
    assert found.clipped_share == pytest.approx(np.mean((lumas < 16) | (lumas > 235)))


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "bits"),
    [
        ("padded_rows.mp4", "libx264", "yuv420p", 8),
        ("a.mkv", "ffv1", "yuv422p10le", 10),
        ("a.mkv", "ffv1", "yuv444p12le", 12),
        ("a.avi", "rawvideo", "uyvy422", 8),
        ("a.yuv", "rawvideo", "yuv420p", 8),
        ("a.yuv", "rawvideo", "yuv420p12le", 12),
        ("a.yuv", "rawvideo", "yuyv422", 8),
        ("a.yuv", "rawvideo", "nv12", 8),
    ],
)
def test_any_layout_of_pixels(tmp_path, name, codec, pixel_format, bits):
    lumas = noise(7, 854, 16, 0, 2**bits - 1)
    lossless = {"qp": "0"} if codec == "libx264" else None
    clip = write_clip(tmp_path / name, lumas, codec, pixel_format, options=lossless)
    raw = RawFormat(854, 16, 25, pixel_format) if clip.suffix == ".yuv" else None
    found = measure_siti(clip, raw=raw, **PLAIN)
    assert_as_defined(found, lumas * 255 / (2**bits - 1))
    assert found.settings.bit_depth == bits


@pytest.mark.parametrize(
    ("pixel_format", "stored", "bits"),
    [
        ("rgb24", lambda lumas: np.repeat(lumas, 3).astype("u1"), 8),
        ("gray", lambda lumas: lumas.astype("u1"), 8),
        ("gray12be", lambda lumas: lumas.astype(">u2"), 12),
        ("p010le", lambda lumas: (np.tile(lumas, (1, 2, 1))[:, :12] << 6).astype("<u2"), 10),
    ],
)
def test_layouts_that_need_converting(tmp_path, pixel_format, stored, bits):
    lumas = noise(2, 20, 8, 0, 2**bits - 1)
    (tmp_path / "a.yuv").write_bytes(stored(lumas).tobytes())
    found = measure_siti(tmp_path / "a.yuv", raw=RawFormat(20, 8, 25, pixel_format), **PLAIN)
    assert_as_defined(found, lumas * 255 / (2**bits - 1))


@pytest.mark.usefixtures("kernel")
def test_codes_beyond_the_bit_depth_are_white(tmp_path):
    lumas = noise(2, 40, 4, 0, 2000) ** 2 // 62
    (tmp_path / "a.yuv").write_bytes(lumas.astype("<u2").tobytes())
    found = measure_siti(tmp_path / "a.yuv", raw=RawFormat(40, 4, 25, "gray10le"), **PLAIN)
    assert_as_defined(found, lumas.clip(0, 1023) * 255 / 1023)
    assert "outside 0 to 1023" in found.warnings[0]


@pytest.mark.usefixtures("kernel")
def test_a_flat_fade_has_no_information(tmp_path):
    lumas = np.full((3, 90, 333), [[[16]], [[201]], [[77]]])
    found = measure_siti(write_clip(tmp_path / "a.y4m", lumas, "rawvideo"))
    assert (found.si, found.ti) == ((0, 0, 0), (0, 0))


@pytest.mark.parametrize(
    ("tags", "read_as"),
    [
        ({}, ("limited", "sdr")),
        ({"color_range": 2, "color_trc": 18}, ("full", "hlg")),
        ({"color_range": 1, "color_trc": 16}, ("limited", "pq")),
    ],
)
def test_range_and_transfer_come_from_the_file(tmp_path, tags, read_as):
    settings = measure_siti(write_clip(tmp_path / "a.mkv", drifting(2), **tags)).settings
    assert (settings.range, settings.transfer) == read_as


def test_literal_hlg_is_that_of_bt2100():
    """BT.2408: 75% HLG on a 1000 cd/m² display is 58% PQ, and its peak is 75%."""
    table = level_table(settings_for("literal", 10, "full", "hlg", "bt1886", None, 0)) / ONE
    assert table[[767, 1023]] == pytest.approx([0.5807, 0.7518], abs=2e-4)
    assert np.diff(table[:1024]).min() > 0


def test_the_literal_scale_grows_with_the_depth(tmp_path):
    lumas = noise(2, 20, 8, 0, 1023)
    clip = write_clip(tmp_path / "a.mkv", lumas, pixel_format="yuv420p10le", color_trc=16)
    found = measure_siti(clip, definition="literal")
    assert_as_defined(found, (lumas / 1023 - 16 / 255).clip(0, 219 / 255) * 255 / 219 * 1023)


@pytest.mark.parametrize("frame", [0, 1, 3])
def test_a_y4m_frame_may_have_parameters(tmp_path, frame):
    lumas = noise(4, 20, 8, 0, 255)
    markers = [b"FRAME Ip\n" if number == frame else b"FRAME\n" for number in range(4)]
    frames = b"".join(
        m + luma.astype("u1").tobytes() for m, luma in zip(markers, lumas, strict=True)
    )
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W20 H8 F25:1 Cmono\n" + frames)
    assert_as_defined(measure_siti(tmp_path / "a.y4m", **PLAIN), lumas)


def test_rows_that_are_gone_from_the_file_are_refused(tmp_path):
    (tmp_path / "a.yuv").write_bytes(bytes(range(14)))
    stored = StoredLuma(tmp_path / "a.yuv", 2, np.zeros((4, 4), np.uint8))
    assert stored[2:3].tolist() == [[10, 11, 12, 13]]
    with pytest.raises(InputError, match="changed while it was read"):
        stored[2:4]


def test_a_change_of_size_is_refused(tmp_path):
    parts = [write_clip(tmp_path / f"{w}.h264", drifting(2, w), "libx264") for w in (64, 32)]
    (tmp_path / "both.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    with pytest.raises(InputError, match="from 64×48 yuv420p to 32×48 yuv420p at frame 3"):
        measure_siti(tmp_path / "both.h264")


@pytest.mark.parametrize("fault", ["missing", "import fails", "newer API", "bad code", "no kernel"])
def test_numpy_gives_the_same_values_when_llvmlite_fails(tmp_path, monkeypatch, fault):
    lumas = noise(3, 40, 12, 0, 255)
    clip = write_clip(tmp_path / "a.y4m", lumas, "rawvideo")
    assert kernels.quickest_band(lumas[0].astype("u1")) is kernels.CompiledBand
    compiled = measure_siti(clip)

    monkeypatch.setattr(kernels, "compiled_kernel", cache(kernels.compiled_kernel.__wrapped__))
    if fault == "missing":
        monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    elif fault == "import fails":
        (tmp_path / "llvmlite.py").write_text("raise ValueError('a damaged installation')")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, "llvmlite")
        monkeypatch.delitem(sys.modules, "llvmlite.binding")
    elif fault == "newer API":
        monkeypatch.delattr("llvmlite.binding.create_mcjit_compiler")
    else:
        source = "not LLVM's language" if fault == "bad code" else ""
        monkeypatch.setattr(kernels, "kernel_source", lambda _: source)

    assert kernels.quickest_band(lumas[0].astype("u1")) is kernels.NumpyBand
    found = measure_siti(clip)
    assert found.si + found.ti == pytest.approx(compiled.si + compiled.ti, rel=1e-6)
