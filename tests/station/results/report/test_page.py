import pandas as pd

from station.analysis import Votes, analyze
from station.results.report.files import write_analysis
from station.results.report.page import Background, Section
from tests.support.readable import assert_readable
from tests.support.votes import simulated_ratings

ODD = ["<script>alert(1)</script>", "=1+1", "$\\oops$ 画质\x01", "x" * 200]


def test_the_report_stands_alone_fits_the_page_and_keeps_names_as_text(tmp_path, make_browser):
    table = simulated_ratings(sources=2, hrcs=4).drop(columns="is_reference")
    table["hrc"] = table["hrc"].map({f"hrc{place}": name for place, name in enumerate(ODD)})
    rates = table.set_index("stimulus").index.unique().to_series().str[8].astype(int) * 400 + 100
    described = rates.to_frame("bitrate").assign(vmaf=range(8))
    votes = Votes("ratings", table, "acr", descriptions=described, models=("vmaf",))
    sections = [Section("evidence", [ODD[0]], "Waivers"), Section("plots", [], "Light")]
    background = Background(ODD[0], [ODD[0]], ["Pilot study"], sections)
    write_analysis(tmp_path, votes, analyze(votes), background)

    page = make_browser(viewport={"width": 710, "height": 900}).page
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [page.url]
    assert page.locator("script").count() == 0
    assert page.inner_text("h1") == ODD[0]
    assert (page.inner_text(".banner"), page.inner_text(".evidence p")) == ("Pilot study", ODD[0])
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 9
    assert page.evaluate("document.documentElement.scrollWidth") == 710
    assert_readable(page)
    headings = page.locator("h2").all_inner_texts()
    order = ["MOS by HRC", "Light", "Method", "Subjects", "Screening", "Waivers", "Scores by HRC"]
    assert [heading for heading in headings if heading in order] == order

    assert list(pd.read_csv(tmp_path / "hrcs.csv")["hrc"][:2]) == [ODD[0], "'=1+1"]
    sheet = pd.read_excel(tmp_path / "results.xlsx", "hrcs", engine="calamine")
    assert list(sheet["hrc"][:2]) == ODD[:2]
