"""The experiment file: settings that fit each other and their method."""

import re
from typing import Any

from pydantic import ValidationInfo, field_validator

from station.experiment.methods import METHODS
from station.experiment.methods.method import Method
from station.experiment.scales import Levels
from station.experiment.settings import QuestionTable, Settings, check_label_count
from station.experiment.wording import built_in
from station.fileio.toml_file import one_of, suggest


class ExperimentFile(Settings):
    def make_method(self) -> Method:
        return METHODS[self.method](self)

    @field_validator("id")
    @classmethod
    def _fits_a_file_name(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w.-]{0,39}", name):
            raise ValueError("It names the exported files: use up to 40 letters, digits, - and _")
        return name

    @field_validator("method")
    @classmethod
    def _is_registered(cls, name: str) -> str:
        return one_of(list(METHODS), name)

    @field_validator(*sorted({key for method in METHODS.values() for key in method.options}))
    @classmethod
    def _applies_to_the_method(cls, value: Any, info: ValidationInfo) -> Any:
        key, method = str(info.field_name), METHODS.get(info.data.get("method", ""))
        default = cls.model_fields[key].get_default(call_default_factory=True)
        if method and key not in method.options and value != default:
            takers = [name for name, each in METHODS.items() if key in each.options]
            raise ValueError(f"It is for {', '.join(takers)}: remove it, or change `method`")
        return value

    @field_validator("pairs")
    @classmethod
    def _leave_the_order_free(cls, pairs: object, info: ValidationInfo) -> object:
        for key in ("order", "replications", "fowr") if pairs == "adaptive" else ():
            if key in info.data and info.data[key] != cls.model_fields[key].default:
                raise ValueError(f"Adaptive pairs follow no fixed order: remove `{key}`")
        return pairs

    @field_validator("comparisons", "visit_minutes")
    @classmethod
    def _budget_adaptive_pairs(cls, budget: float | None, info: ValidationInfo) -> float | None:
        if budget and info.data.get("pairs", "adaptive") != "adaptive":
            raise ValueError('It is for `pairs = "adaptive"`: set that, or remove it')
        if budget and info.data.get("comparisons"):
            raise ValueError("Give `comparisons` or `visit_minutes`, and not both")
        return budget

    @field_validator("scale")
    @classmethod
    def _is_one_of_the_method(cls, scale: Levels | None, info: ValidationInfo) -> Levels | None:
        method = METHODS.get(info.data.get("method", ""))
        if method and scale and scale not in method.scales:
            offered = " or ".join(map(str, method.scales))
            raise ValueError(f"This method takes {offered}" if offered else "Remove it")
        return scale

    @field_validator("labels")
    @classmethod
    def _fit_the_scale(cls, labels: list[str] | None, info: ValidationInfo) -> list[str] | None:
        if (method := METHODS.get(info.data.get("method", ""))) and "scale" in info.data:
            check_label_count(labels, method.label_counts(info.data["scale"]))
        return labels

    @field_validator("questions", "before", "after")
    @classmethod
    def _follow_on(cls, tables: list[QuestionTable], info: ValidationInfo) -> list[QuestionTable]:
        on_a_trial = info.field_name == "questions"
        scales: dict[str, object] = dict.fromkeys(
            ("quality", "comparison", "preference") if on_a_trial else ()
        )
        for table in tables:
            if table.id in scales:
                raise ValueError(f"The id {table.id} is already used: choose another")
            if table.only_after and scales.get(table.only_after) != "yes-no":
                raise ValueError(f"{table.id}'s `only_after` must name an earlier yes-no question")
            if on_a_trial and table.scale in ("number", "text"):
                raise ValueError(f"Give {table.id} a scale: typed answers are for questionnaires")
            scales[table.id] = table.scale
        return tables

    @field_validator("weights")
    @classmethod
    def _name_questions(cls, weights: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if "questions" in info.data:
            _refuse_unknown(weights, ["score", *(each.id for each in info.data["questions"])])
        return weights

    @field_validator("texts")
    @classmethod
    def _replace_built_in_ones(cls, texts: dict[str, str]) -> dict[str, str]:
        english = built_in("en")
        _refuse_unknown(texts, list(english))
        for name, text in texts.items():
            if "_labels" in name and text.count("|") != english[name].count("|"):
                raise ValueError(f"Write `{name}` like “{english[name]}”")
        return texts

    @field_validator("waivers")
    @classmethod
    def _give_reasons(cls, waivers: dict[str, str]) -> dict[str, str]:
        for rule, reason in waivers.items():
            if not reason.strip():
                raise ValueError(f"Say why `{rule}` is waived: the report prints the reason")
        return waivers


def _refuse_unknown(table: dict[str, Any], known: list[str]) -> None:
    for name in table:
        if name not in known:
            raise ValueError(f"There is no `{name}`. {suggest(name, known)}")
