"""Finding the subjects whose choices the rest of the panel makes unlikely."""

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

FEWEST_SUBJECTS = 5

_LAPSE = 0.02
"""No choice is taken as less likely than this, so that one slip makes no outlier."""


def outliers(rows: pd.DataFrame) -> pd.DataFrame:
    """Each subject's `fit_z` and `outlier`, from the `chance` that others give the first to win.

    `fit_z` is the standardised log-likelihood of Drasgow, Levine and Williams (1985). It allows for
    how many and how hard a subject's pairs were. A tie is left out, as it contradicts nobody.
    """
    chance = rows["chance"].clip(_LAPSE, 1 - _LAPSE)
    weight = logit(chance) * (rows["first_won"] != 0.5)
    spread = chance * (1 - chance) * weight**2
    excess, variance, third = (
        each.groupby(rows["subject"], observed=False).sum()
        for each in (
            (rows["first_won"] - chance) * weight,
            spread,
            spread * weight * (1 - 2 * chance),
        )
    )
    sd = np.sqrt(variance.where(variance > 1e-9))
    # Unlikely choices give the sum a long lower tail, which Wilson and Hilferty's cube root undoes.
    skew = (third / sd**3).clip(upper=-1e-6)
    z = 6 / skew * (np.cbrt(1 + skew * excess / sd / 2) - 1) + skew / 6
    limit = -np.inf
    if z.count() >= FEWEST_SUBJECTS:
        # People differ more than the model says, so an outlier must also stand out from the panel.
        lower, upper = z.quantile([0.25, 0.75])
        limit = min(ndtri(0.025 / z.count()), lower - 1.5 * (upper - lower))
    return pd.DataFrame({"fit_z": z, "outlier": z < limit}).set_axis(z.index.astype(str))
