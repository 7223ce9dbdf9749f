"""The choices that an analysis leaves to the experimenter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from station.errors import InputError

LONGEST_SEGMENT = 10


@dataclass(frozen=True, kw_only=True)
class Options:
    screen: Literal["none", "pearson", "bt500", "station"] = "station"
    """Whose verdict takes subjects out. Every rule's verdict is reported regardless.

    A station's is in the votes' column `screened_out`. Without that, nobody is taken out.
    """
    ci: Literal["t", "z"] = "t"
    drop_flagged: bool = False
    reference: str | None = None
    """The HRC that is the hidden reference, where the votes do not mark it."""
    zero_at_reference: bool = False
    """Put each source's marked reference at 0 JOD. For pairs, `reference` does so as well."""
    crush: bool = False
    absolute: bool = False
    """Take the size of each DSCQS difference."""
    against: str | None = None
    """The numeric column to fit MOS against. By default a bit rate, if there is one."""
    weights: Mapping[str, float] = field(default_factory=dict)
    """By `score` for the main question, or the name of a further question or run."""
    segment: float = 1.0
    """Seconds in a voting segment of SSCQE and SDSCE."""
    by: Sequence[str] = ()
    """Descriptions of the stimuli to group the scores by."""
    models: Sequence[str] = ()
    """The descriptions that are models' scores. By default those named like VMAF, PSNR or SSIM."""
    mapping: str = "cubic"
    """From a model's scores to MOS: cubic, linear or logistic."""
    curves: str | None = None
    """The description, such as the codec, whose values each have a rate-quality curve."""
    anchor: str | None = None
    """The curve that the others are compared with. By default the first by name."""

    def __post_init__(self) -> None:
        if self.screen not in ("none", "pearson", "bt500", "station"):
            raise InputError(
                f"There is no screening {self.screen!r}", "Use none, pearson or bt500."
            )
        if self.ci not in ("t", "z"):
            raise InputError(f"There is no interval {self.ci!r}", "Use t or z.")
        if self.mapping not in ("cubic", "linear", "logistic"):
            raise InputError(
                f"There is no mapping {self.mapping!r}", "Use cubic, linear or logistic."
            )
        if self.anchor is not None and self.curves is None:
            raise InputError("--anchor needs --curves", "Name the column, as in --curves codec.")
        for name in ("by", "models"):  # One value needs no list.
            given = getattr(self, name)
            names = [given] if isinstance(given, str) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(names)))
        if not 0.5 <= self.segment <= LONGEST_SEGMENT:
            raise InputError(
                f"A voting segment cannot last {self.segment:g} s",
                f"Give from 0.5 to {LONGEST_SEGMENT} seconds.",
            )
        for name, weight in self.weights.items():
            if not math.isfinite(weight):
                raise InputError(f"The weight of {name} is {weight:g}", "Give a finite number.")
