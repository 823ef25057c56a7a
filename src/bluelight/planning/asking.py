"""The times that a question of reach is asked with."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from bluelight.errors import InputError

When: TypeAlias = str | pd.Timestamp


def limits_in_seconds(minutes: Sequence[float]) -> list[float]:
    if not len(minutes) or not all(0 < each < np.inf for each in minutes):
        raise InputError("give one or more times in minutes, each above zero.")
    return sorted({60.0 * each for each in minutes})
