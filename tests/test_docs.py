"""The manual against the product."""

import re
import tomllib
from pathlib import Path

import pytest

from devices import displays, meters
from station.analysis.scales import SCORINGS
from station.cli.instruments import METER_DRIVERS
from station.config import StationConfig
from station.daemon.api.messages import REQUEST
from station.daemon.runtime.views import View
from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.results.export.vote_table import COLUMNS
from station.rules.registry import RULES
from station.stimuli.making.recipe import Recipe
from station.store.records import KINDS

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
LINK = re.compile(r"\]\(([\w./-]*)#?([\w-]*)\)")
EXAMPLES = [
    each for text in PAGES.values() for each in re.findall(r"```toml\n(.*?)```", text, re.S)
]
assert EXAMPLES, "With no example found, their test would be skipped."


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example_file_is_valid(example):
    values = tomllib.loads(example)
    if "method" in values:
        assert ExperimentFile.model_validate(values).id == values["id"]
    elif "hrc" in values:
        assert len(Recipe.model_validate(values).hrc) == len(values["hrc"])
    else:
        config = StationConfig.model_validate({"setup": "tv", "seats": 1} | values)
        assert config.model_fields_set >= values.keys()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("hardware", [*displays.DRIVERS, *meters.DRIVERS]),
        ("exports", COLUMNS),
        ("api", KINDS),
        ("methods", METHODS),
        ("design", RULES),
        ("files", [*StationConfig.model_fields, *ExperimentFile.model_fields]),
    ],
)
def test_a_page_names_all_that_there_is(page, names):
    text = PAGES[ROOT / "docs" / f"{page}.md"]
    assert [name for name in names if not re.search(rf"`\[?{name}\]?`", text)] == []


def first_column(page, heading):
    section = PAGES[ROOT / "docs" / f"{page}.md"].partition(f"# {heading}\n")[2].partition("\n#")[0]
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M))))


def test_the_terminals_tables_have_every_request_and_only_fields_of_a_view():
    assert first_column("api", "Requests") == set(REQUEST.json_schema()["discriminator"]["mapping"])
    assert {"phase"} < first_column("api", "Views") <= View.model_fields.keys()


def test_every_link_leads_somewhere():
    assert LINK.search(PAGES[ROOT / "README.md"])
    for path, text in PAGES.items():
        for page, anchor in LINK.findall(text):
            if page.endswith(".png"):
                assert (path.parent / page).is_file()
                continue
            headings = re.findall(r"^#+ (.*)", PAGES[path.parent / page if page else path], re.M)
            assert anchor in [
                "",
                *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings),
            ], path


def test_the_help_names_every_meter():
    assert re.findall(r"(\w+)(?:,| or|\.)", METER_DRIVERS) == list(meters.DRIVERS)


def test_each_method_can_be_analysed():
    assert SCORINGS.keys() == METHODS.keys()
