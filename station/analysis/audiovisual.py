"""Audiovisual quality from the quality of sound alone and of picture alone."""

import numpy as np
import pandas as pd

from station.analysis.options import Options
from station.analysis.panel import correlation
from station.analysis.result import Result
from station.analysis.sides import Side, screening_of, side_of, without_case_or_extension
from station.analysis.trials import as_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.text import some

_DEFAULTS = Options()
_TERMS = {"product": ["w0", "w3"], "general": ["w0", "w1", "w2", "w3"]}
_FEWEST = 5


def fit_audiovisual(
    audio: Votes | pd.DataFrame,
    video: Votes | pd.DataFrame,
    audiovisual: Votes | pd.DataFrame,
    options: Options = _DEFAULTS,
) -> Result:
    """Fits AVQ = w0 + w3·VQ·AQ, and AVQ = w0 + w1·VQ + w2·AQ + w3·VQ·AQ.

    An audiovisual stimulus has its parts' name, or names them in columns `audio` and `video`.
    """
    result = Result()
    given = {"audio": audio, "video": video, "audiovisual": audiovisual}
    sides = {
        name: side_of(name, as_votes(votes), options, False, result)
        for name, votes in given.items()
    }
    whole = sides["audiovisual"]
    scores = pd.DataFrame(
        {
            "aq": _part(whole, sides["audio"], "audio"),
            "vq": _part(whole, sides["video"], "video"),
            "avq": whole.stimuli["mos"],
        }
    )
    if len(lacking := scores.index[scores.isna().any(axis=1)]):
        result.warnings.append(f"Left out, with no audio or no video score: {some(lacking)}.")
    if len(scores := scores.dropna()) < _FEWEST:
        raise InputError(
            f"Only {len(scores)} audiovisual stimuli have an audio and a video score, "
            f"and the models need {_FEWEST}",
            "Use the same names in all three runs, or name each stimulus's parts in columns "
            "`audio` and `video` of the audiovisual votes.",
        )
    aq, vq, avq = scores.to_numpy().T
    terms = pd.DataFrame({"w0": 1.0, "w1": vq, "w2": aq, "w3": vq * aq})
    models = []
    for model, names in _TERMS.items():
        design = terms[names].to_numpy()
        weights, _, rank, _ = np.linalg.lstsq(design, avq, rcond=1e-10)
        if rank < len(names):
            result.warnings.append(
                f"The {model} model's weights are not unique: audio and video quality must vary "
                "independently."
            )
        scores[model] = fitted = design @ weights
        r = correlation(fitted, avq)
        models.append(
            {"model": model, **dict.fromkeys(_TERMS["general"], 0.0)}
            | dict(zip(names, weights, strict=True))
            | {"pearson": np.nan if r is None else r}
            | {"rmse": np.sqrt(((fitted - avq) ** 2).sum() / (len(avq) - rank))}
        )
    result.tables |= {"models": pd.DataFrame(models), "scores": scores.reset_index()}
    result.summary |= {"stimuli": len(scores), "models": result.tables["models"].to_dict("records")}
    result.choices += [
        "Both models are least-squares fits to the MOS. The product model is AVQ = w0 + w3 × VQ "
        "× AQ, where w0 and w3 bring the product back onto the scale. The general model adds w1 "
        "× VQ + w2 × AQ. RMSE divides by the number of stimuli minus the number of weights.",
        f"Screening: {screening_of(map(as_votes, given.values()), options)}.",
    ]
    return result


def _part(whole: Side, part: Side, column: str) -> "pd.Series[float]":
    stimuli, votes = whole.stimuli.index, whole.trials.votes
    if column in whole.trials.shown:
        names = whole.trials.shown.groupby("stimulus", observed=True)[column].first()
    else:
        names = votes.descriptions.get(column, pd.Series(stimuli, stimuli))
    named = {str(stimulus): str(name) for stimulus, name in names.items()}
    exact = {str(name): mos for name, mos in part.stimuli["mos"].items()}
    loose = {without_case_or_extension(name): mos for name, mos in exact.items()}
    wanted = [named.get(stimulus, stimulus) for stimulus in stimuli]
    return pd.Series(
        [exact.get(name, loose.get(without_case_or_extension(name))) for name in wanted],
        stimuli,
        float,
    )
