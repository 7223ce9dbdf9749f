"""Checking an experiment and its decoded clips against the rules, before a test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from station.errors import ErrorCollector, InputError
from station.experiment.experiment import Experiment
from station.experiment.steps import Stimulus
from station.fileio.toml_file import suggest
from station.rules.evidence import Plan
from station.rules.registry import RULES, judge_plan
from station.rules.standards import Ruling
from station.stimuli.library import Library
from station.stimuli.players import Player


def check_experiment(
    experiment: Experiment,
    library: Library,
    player: Player | None,
    others: Mapping[str, Sequence[Stimulus]] | None,
    *,
    tv_too: bool = False,
) -> list[Ruling]:
    """The rulings. `others` has the stimuli of other experiments, if there is a station."""
    _refuse_unknown_waivers(experiment)
    if experiment.stills and player == "vlc":
        raise InputError(
            "VLC on a phone cannot show still pictures exactly",
            'Set player = "browser" under [phones] in the station file.',
        )
    clips = [(each, library.facts(each.sha256)) for each in experiment.stimuli]
    # What plays side by side is a clip of the station's own making.
    playing = None if experiment.method.side_by_side else player
    on_tv = tv_too or player == "tv"
    plan = Plan(experiment, clips=clips, player=playing, on_tv=on_tv, others=others)
    rulings = judge_plan(plan if player == "tv" else replace(plan, phone_player=player))
    if not (tv_too and playing):
        return rulings
    at_tv = judge_plan(Plan(experiment, clips=clips, player="tv", others=others))
    return [tv if own.verdict == "met" else own for own, tv in zip(rulings, at_tv, strict=True)]


def refuse_broken_rules(rulings: Sequence[Ruling]) -> None:
    errors = ErrorCollector()
    for each in rulings:
        if each.blocks:
            errors.add(InputError(str(each).rstrip("."), each.way_out))
    errors.raise_any()


def _refuse_unknown_waivers(experiment: Experiment) -> None:
    known = sorted(key for key, rule in RULES.items() if rule.waivable)
    for name in experiment.file.waivers:
        if name not in known:
            raise InputError(f"[waivers]: no rule `{name}` can be waived", suggest(name, known))
