"""A comparison of scenarios, in words and a table for the terminal."""

import pandas as pd

from bluelight.planning.simulation.inputs import list_vehicles
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.words import counted

_HEADINGS = {
    "within_target_a": "A in target",
    "within_target_c": "C in target",
    "response_a_p90_s": "A p90 (s)",
    "response_c_p90_s": "C p90 (s)",
    "utilisation": "utilisation",
}


def describe_fleet(stations: pd.DataFrame) -> str:
    vehicles = list_vehicles(stations)
    cars = int(vehicles.is_car.sum())
    kinds = counted(len(vehicles) - cars, "ambulance")
    if cars:
        kinds += f" and {counted(cars, 'car')}"
    sites = counted(len(vehicles[["lat", "lon"]].drop_duplicates()), "site")
    return f"{kinds} at {sites}, on duty for {vehicles.shift_hours.sum():,.0f} vehicle-hours a day"


def describe_comparison(comparison: pd.DataFrame, settings: SimulationSettings) -> str:
    """Each scenario's main figures, their paired changes from the first, and what became of the calls."""
    shown = comparison[comparison.figure.isin(_HEADINGS)]
    levels = [_level(row.figure, row.mean, row.high - row.mean) for row in shown.itertuples()]
    lines = [_table(shown.assign(cell=levels))]

    first = comparison.scenario.iloc[0]
    others = shown[shown.scenario != first]
    if len(others):
        changes = [_change(row.figure, row.change, row.change_high - row.change) for row in others.itertuples()]
        lines.append(f"\nPaired change from {first} (shares in percentage points):")
        lines.append(_table(others.assign(cell=changes)))
    return "\n".join([*lines, "", _describe_calls(comparison, settings)])


def _describe_calls(comparison: pd.DataFrame, settings: SimulationSettings) -> str:
    means = comparison.pivot(index="scenario", columns="figure", values="mean").reindex(comparison.scenario.unique())
    calls = counted(round(means.calls.max()), "call")
    if settings.replications > 1:
        lines = [f"{calls} in each of {settings.replications} replications; ± gives the 95% interval."]
    else:
        lines = [f"{calls} in 1 replication, which gives no interval."]
    lines.append(f"The targets are {settings.target_a_s:g} s for Category A and {settings.target_c_s:g} s for C.")
    missed = {
        "Not connected by road to any station, and so outside the target": means.not_connected,
        "Off the roads, or never reached by an ambulance": means.not_served - means.not_connected,
    }
    lines += [f"{reason}: {_calls_by_scenario(counts)}." for reason, counts in missed.items() if counts.any()]
    if means.not_served.any():
        lines.append("A call that no vehicle reached counts as late, and is left out of the percentiles.")
    return "\n".join(lines)


def _calls_by_scenario(counts: pd.Series) -> str:
    words = counts.map(lambda count: "1 call" if count == 1 else f"{round(count, 2):,g} calls")
    if words.nunique() == 1:
        return str(words.iloc[0])
    return "; ".join(f"{calls} with {scenario}" for scenario, calls in words.items())


def _table(cells: pd.DataFrame) -> str:
    """One row for each scenario."""
    table = cells.pivot(index="scenario", columns="figure", values="cell")
    table = table.reindex(cells.scenario.unique()).filter(_HEADINGS)  # pivot sorts both by name
    return table.rename(columns=_HEADINGS).rename_axis(index=None, columns=None).to_string()


def _level(figure: str, mean: float, margin: float) -> str:
    if pd.isna(mean):
        return "-"
    return (f"{mean:.0f}" if figure.endswith("_s") else f"{mean:.1%}") + _margin(figure, margin)


def _change(figure: str, change: float, margin: float) -> str:
    if pd.isna(change):
        return "-"
    return (f"{change:+z.0f}" if figure.endswith("_s") else f"{100 * change:+z.1f}") + _margin(figure, margin)


def _margin(figure: str, margin: float) -> str:
    if pd.isna(margin):
        return ""
    return f" ± {margin:.0f}" if figure.endswith("_s") else f" ± {100 * margin:.1f}"
