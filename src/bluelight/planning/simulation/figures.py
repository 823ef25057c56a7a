"""The figures of one replication, and their summary over many."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bluelight.files.times import epoch_seconds
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.activities import BUSY

_PERCENTILES = (50, 90, 95)
_ROUNDING_S = 1e-6  # a wait this short is no wait
_SUMMARY_COLUMNS = ["scenario", "figure", "mean", "low", "high", "change", "change_low", "change_high"]


class _Interval(NamedTuple):
    mean: float
    low: float
    high: float


def measure(
    calls: pd.DataFrame, activities: pd.DataFrame, vehicles: pd.DataFrame, settings: SimulationSettings
) -> dict[str, float]:
    never_sent = calls.wait_s.isna()
    figures = {
        "calls": len(calls),
        "not_served": (calls.outcome != "served").sum(),
        "queued": (never_sent | (calls.wait_s > _ROUNDING_S)).mean(),
        **_response_figures(calls, "A", target_s=settings.target_a_s),
        **_response_figures(calls, "C", target_s=settings.target_c_s),
        "utilisation": _utilisation(activities, until_s=epoch_seconds(calls.time).max()),
        **_second_vehicles(calls),
        "not_connected": (calls.outcome == "not connected").sum(),
        "ambulances": (~vehicles.is_car).sum(),
        "cars": vehicles.is_car.sum(),
        "sites": len(vehicles[["lat", "lon"]].drop_duplicates()),
        "vehicle_hours_per_day": vehicles.shift_hours.sum(),
    }
    return {name: float(value) for name, value in figures.items()}


def summarise(figures: Mapping[tuple[str, int], dict[str, float]]) -> pd.DataFrame:
    """`figures` is by scenario and replication. Changes are from the first scenario, replication by replication."""
    table = pd.DataFrame(figures).T
    scenarios = table.index.unique(level=0)
    baseline = table.loc[scenarios[0]]
    rows = []
    for scenario in scenarios:
        for figure, values in table.loc[scenario].items():
            level = _interval(values)
            change = _interval(values - baseline[figure])
            rows.append((scenario, figure, *level, *change))
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS).round(4)


def _response_figures(calls: pd.DataFrame, category: str, *, target_s: float) -> dict[str, float]:
    """A call that no vehicle reached is outside its target, and absent from the percentiles."""
    response_s = calls.response_s[calls.category == category]
    if response_s.empty:
        return {}
    letter = category.lower()
    figures = {f"within_target_{letter}": (response_s <= target_s).mean()}
    for percent in _PERCENTILES:
        figures[f"response_{letter}_p{percent}_s"] = response_s.quantile(percent / 100)
    return figures


def _second_vehicles(calls: pd.DataFrame) -> dict[str, float]:
    arrivals = calls.vehicles[calls.category == "A"]
    return {} if arrivals.empty else {"two_vehicles_a": (arrivals > 1).mean()}


def _utilisation(activities: pd.DataFrame, *, until_s: float) -> float:
    """The share of time on duty that was spent on calls."""
    seconds = activities.end_s.clip(upper=until_s) - activities.start_s.clip(upper=until_s)
    busy_s = seconds[activities.activity.isin(BUSY)].sum()
    on_duty_s = seconds[activities.activity != "off"].sum()
    return busy_s / max(on_duty_s, 1e-9)


def _interval(values: pd.Series) -> _Interval:
    """The 95% interval of the mean, by Student's t. One replication gives no bounds."""
    mean = values.mean()
    if values.count() < 2:
        return _Interval(mean, np.nan, np.nan)
    half_width = stats.t.ppf(0.975, values.count() - 1) * values.sem()
    return _Interval(mean, mean - half_width, mean + half_width)
