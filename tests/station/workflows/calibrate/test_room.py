"""The sensor's correction, the acuity chart and the environment record."""

import math

import pytest
from PIL import Image

from devices.sim.line_sensor import SimulatedLineSensor
from tests.station.workflows.typed import typed
from tests.support.commands import in_process
from tests.support.experiments import small_experiment


def test_a_cheap_sensor_is_corrected_in_every_later_reading(bench, tmp_path):
    sensor = bench.add(SimulatedLineSensor(tmp_path / "sensor", lux=12))
    options = {"conversion_seconds": 0.1}
    bench.station["meter"] |= {"driver": "line", "port": str(sensor.port), "options": options}
    reference = ("--driver", "t10a", "--port", bench.meter.port)
    assert "× reading +0.00 lx" in typed(bench, "calibrate", "sensor", *reference, answers="\n").out
    bench.serve(small_experiment(tmp_path))
    reading = bench.until_recorded("reading")
    assert (reading["raw_lux"], reading["lux"]) == pytest.approx((12, 18), abs=0.4)
    assert reading["correction"] == bench.until_recorded("sensor_correction")["id"]


@pytest.mark.parametrize("distance_cm", [35, 600])
def test_the_chart_s_letters_span_their_angle_and_fit_one_sheet(
    make_browser, tmp_path, monkeypatch, distance_cm
):
    monkeypatch.chdir(tmp_path)
    in_process("calibrate", "chart", "--distance", distance_cm)
    page = make_browser(viewport=None).open((tmp_path / "acuity-chart.html").as_uri()).page
    measure = "(each) => each.getBoundingClientRect().height * 25.4 / 96"
    for line, minutes in (("20", 5), ("30", 7.5)):
        height_mm = page.locator(f".line-{line}").first.evaluate(measure)
        assert math.degrees(height_mm / distance_cm / 10) * 60 == pytest.approx(minutes, rel=0.01)
    assert page.locator(".line-30").count() >= 5
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 2


def test_every_item_comes_from_a_device_or_is_asked_for(bench, request, tmp_path):
    bench.phones[0].headphones = True
    bench.add_sound_meter()
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.1))
    terminal = bench.subject_at()
    bench.wait_for(lambda: (now := bench.client.status()).light.lux and now.noise.db, "readings")
    terminal.rate(3, picture_height=540)
    tags = Image.Exif()
    tags.update({0x0112: 6, 0x010F: "a private tag"})  # Turned on its side; the maker.
    Image.new("RGB", (1800, 1200), "grey").save(tmp_path / "my room.jpg", exif=tags)

    missing = typed(bench, "room", status=1).out
    assert "Not recorded: photo, environment, viewing distance." in missing
    answers = ["station.toml", "'my room.jpg'", "indoors", "Controlled", "", "<b>a fan</b>"]
    asked = typed(bench, "room", answers="\n".join(answers), status=1).err
    assert "cannot be read as a picture" in asked
    assert "It must be 'controlled' or 'public'" in asked
    bench.stop()
    typed(bench, "room", "--distance", "0.35 m")

    make_browser = request.getfixturevalue("make_browser")  # `room` cannot run in its event loop.
    page = make_browser().open((tmp_path / "export" / "XYZ_environment.html").as_uri()).page
    items = dict(row.split("\t") for row in page.locator("#items tr").all_inner_texts())
    assert items.pop("Light").startswith(("median 17.", "median 18."))
    assert items.pop("Noise").startswith("<b>a fan</b> (median 35.0 dB (A, fast)")
    assert items == {
        "Environment": "controlled",
        "Viewing distance": "35 cm, 11.2 H",
        "Type of display": "phone, Generic Sim 14",
        "Size of display": "5 inches",
        "Audio system": "headphones",
        "Placement of speakers": "none: headphones",
    }
    sizes = page.locator("img").evaluate_all(
        "(all) => all.map((i) => [i.naturalWidth, i.naturalHeight])"
    )
    assert sizes[0] == [1067, 1600]
    assert len(sizes) == 3
    assert all(width for width, _ in sizes)
    assert "SIMULATED" in page.inner_text("body")
    assert b"private" not in page.evaluate("atob(photo.src.split(',')[1])").encode()
