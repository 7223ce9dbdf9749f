"""The options of an experiment file, and the built-in texts."""

import re

import pytest

from station.errors import SeveralErrors
from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.experiment.wording import LANGUAGES, built_in
from station.fileio.toml_file import TomlFile
from station.workflows.demo.bench import write_toml
from station.workflows.demo.demo import EXAMPLES
from tests.support.experiments import USUAL

YES_NO = {"id": "seen", "prompt": "Seen it?", "scale": "yes-no"}


def scale_of(**options):
    question = ExperimentFile(**USUAL | options).make_method().questions()[0]
    return question.labels or {choice.value: choice.label for choice in question.choices}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"side_by_side": True}, "line 6: `side_by_side` cannot be True. It is for dcr, ccr, pc"),
        ({"method": "sscqe", "skip": "later"}, "`skip`.*remove it"),
        ({"method": "samviq", "voting_seconds": 5}, "`voting_seconds`"),
        ({"method": "dcr", "scale": "continuous"}, "takes 5 or 9 or 11"),
        ({"scale": 7}, "5, 9, 11 or 'continuous'"),
        ({"labels": ["a", "b", "c"]}, "0 or 2 or 5 labels, best first, not 3"),
        ({"language": "german"}, "one of: de, en, es, fr, ja, pl, zh"),
        ({"texts": {"strat": "Go"}}, "Did you mean `start`"),
        ({"texts": {"quality_labels": "Good|Bad"}}, "like “Excellent"),
        ({"questions": [YES_NO, YES_NO]}, "seen is already used"),
        ({"questions": [YES_NO | {"only_after": "later"}]}, "earlier yes-no"),
        ({"questions": [YES_NO | {"scale": "text"}]}, "for questionnaires"),
        ({"before": [YES_NO | {"scale": "choice"}]}, "needs `labels`"),
        ({"after": [YES_NO | {"promt": "x"}]}, "Did you mean `prompt`"),
        ({"weights": {"colour": 1}}, "There is no `colour`"),
        ({"waivers": {"skip": " "}}, "Say why"),
    ],
)
def test_a_wrong_option_is_explained(tmp_path, options, words):
    write_toml(tmp_path / "x.toml", USUAL | options)
    with pytest.raises(SeveralErrors, match=words):
        TomlFile(tmp_path / "x.toml").parse(ExperimentFile)


@pytest.mark.parametrize(
    ("options", "captions", "lead_in"),
    [
        ({"method": "dcr", "show_twice": True}, ("Original", "Test clip") * 2, 1),
        ({"method": "dcr", "language": "zh", "grey_seconds": 0.5}, ("原始片段", "待评片段"), 0.5),
        ({"method": "dcr", "side_by_side": True}, (), 0),
        ({"method": "pc"}, ("1", "2"), 1),
        ({"method": "ccr", "grey_seconds": 0}, (), 0),
        ({"method": "sdsce"}, (), 0),
        ({"method": "acr"}, (), 0),
    ],
)
def test_the_names_of_a_trial_s_clips(options, captions, lead_in):
    method = ExperimentFile(**USUAL | options).make_method()
    count = 1 if options["method"] == "acr" else 2
    assert (method.captions(count), method.lead_in_seconds(count)) == (captions, lead_in)


def test_where_the_labels_stand_on_each_scale():
    words = ["Excellent", "Good", "Fair", "Poor", "Bad"]
    odd = dict(zip((9, 7, 5, 3, 1), words, strict=True))
    assert scale_of() == dict(zip((5, 4, 3, 2, 1), words, strict=True))
    assert scale_of(scale=9) == dict.fromkeys(range(1, 10), "") | odd
    assert scale_of(scale="11") == dict.fromkeys(range(11), "") | odd
    assert scale_of(scale="continuous") == tuple(words)
    assert scale_of(labels=["+", "-"]) == {5: "+", 4: "", 3: "", 2: "", 1: "-"}
    assert scale_of(labels=[]) == dict.fromkeys(range(1, 6), "")
    assert scale_of(method="dcr", scale=9)[7] == "Perceptible but not annoying"
    assert [scale_of(method="dcr", scale=11)[n] for n in (10, 9, 4, 0)] == [
        *("Imperceptible", "Slightly perceptible somewhere"),
        *("Clearly perceptible everywhere", "Severely annoying everywhere"),
    ]
    assert [scale_of(method="ccr")[n] for n in (-3, 0, 3)] == [
        "Much worse",
        "The same",
        "Much better",
    ]
    tied = scale_of(method="pc", ties=True, side_by_side=True)
    assert list(tied.values()) == ["The left", "No preference", "The right"]
    assert scale_of(language="de")[1] != "Bad"


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_language_has_every_text_with_its_blanks(language):
    def shape(texts):
        return {
            key: (sorted(re.findall(r"{\w+}|\|", text)), bool(text)) for key, text in texts.items()
        }

    assert shape(built_in(language)) == shape(built_in("en"))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_has_an_example_that_survives_being_stored(method):
    file = TomlFile(EXAMPLES / f"{method}.toml").parse(ExperimentFile)
    assert file.method == method
    assert ExperimentFile.model_validate(file.model_dump()) == file
