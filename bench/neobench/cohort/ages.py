"""The groups of postnatal age that cards, boards and reports share."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# ANSeR took its epochs near 6, 12, 24, 36 and 48 h, so the borders lie between those.
_BORDERS_H = (9, 18, 30, 42, 72)
_NAMES = ("under 9 h", "9–18 h", "18–30 h", "30–42 h", "42–72 h", "72 h or more")


def age_groups(age_h: ArrayLike) -> "pd.Categorical[Any]":
    """The group of each age, in order of age. An unknown age is in none."""
    hours = np.asarray(age_h, float)
    codes = np.where(np.isnan(hours), -1, np.digitize(hours, _BORDERS_H))
    return pd.Categorical.from_codes(codes, pd.Index(_NAMES))
