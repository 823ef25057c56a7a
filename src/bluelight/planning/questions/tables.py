"""The tables of a page, and the same figures for a log."""

import math
from typing import NamedTuple

import pandas as pd

from bluelight.planning.questions.intervals import Interval, mean_interval
from bluelight.planning.questions.trials import Contrast
from bluelight.planning.questions.wording import interval_text, minutes
from bluelight.planning.simulation.settings import SimulationSettings


class Cell(NamedTuple):
    text: str
    interval: str = ""
    style: str = ""  # `gain` or `loss`, for a change whose interval excludes zero


class Measure(NamedTuple):
    name: str
    heading: str
    before: Interval
    after: Interval
    change: Interval

    def cells(self) -> list[Cell]:
        is_seconds = self.name.endswith("_s")
        level_form = "{:,.0f}" if is_seconds else "{:.1%}"
        if is_seconds:
            change = interval_cell(self.change, "{:+,.1f}", unit=" s")
        else:
            change = interval_cell(self.change, "{:+.1f}", unit=" points", scale=100)
        if self.change.excludes_zero:
            is_gain = self.change.mean < 0 if is_seconds else self.change.mean > 0
            change = change._replace(style="gain" if is_gain else "loss")
        return [interval_cell(self.before, level_form), interval_cell(self.after, level_form), change]


def interval_cell(interval: Interval, form: str, *, unit: str = "", scale: float = 1) -> Cell:
    return Cell(form.format(scale * interval.mean) + unit, interval_text(interval, form, scale=scale, label=""))


def list_measures(contrast: Contrast, settings: SimulationSettings) -> list[Measure]:
    """Those of each category that has calls."""
    measures = []
    for category, target_s in (("A", settings.target_a_s), ("C", settings.target_c_s)):
        responses = contrast.responses(category)
        in_time = Measure(
            f"within_target_{category.lower()}",
            f"Category {category} within {minutes(target_s)}",
            before=contrast.before.share(category),
            after=contrast.after.share(category),
            change=contrast.share_change(category),
        )
        mean_response = Measure(
            f"response_{category.lower()}_mean_s",
            f"Category {category}, mean response (s)",
            before=mean_interval(responses.before_s, responses.batch),
            after=mean_interval(responses.after_s, responses.batch),
            change=contrast.response_change_s(category),
        )
        measures += [in_time, mean_response]
    return [measure for measure in measures if not math.isnan(measure.before.mean)]


def logged_figures(contrast: Contrast, measures: list[Measure]) -> dict[str, float]:
    figures: dict[str, float] = {}
    for measure in measures:
        for side, interval in (("before", measure.before), ("after", measure.after), ("change", measure.change)):
            figures |= interval_figures(f"{measure.name}/{side}", interval)
    for side, trial in (("before", contrast.before), ("after", contrast.after)):
        figures[f"ambulances/{side}"] = trial.ambulances
        figures[f"cars/{side}"] = trial.cars
        figures[f"utilisation/{side}"] = trial.busy_share
    return figures


def interval_figures(name: str, interval: Interval) -> dict[str, float]:
    figures = {name: interval.mean, f"{name}_low": interval.low, f"{name}_high": interval.high}
    return {key: value for key, value in figures.items() if not math.isnan(value)}


def fleet_table(contrast: Contrast) -> pd.DataFrame:
    """By station and shift: `vehicles` and `cars`, each with `_before` and `_after`."""
    keys = ["id", "shift_start_h", "shift_hours"]
    sides = {"before": contrast.before.stations, "after": contrast.after.stations}
    counts = [
        stations.groupby(keys, sort=False)[["vehicles", "cars"]].sum().add_suffix(f"_{side}")
        for side, stations in sides.items()
    ]
    table = pd.concat(counts, axis=1).fillna(0).astype(int).reset_index()
    first_row, _ = pd.factorize(table["id"])  # so that a station's shifts stand together
    table = table.iloc[first_row.argsort(kind="stable")]
    return table.assign(shift=list(map(_shift_text, table.shift_start_h, table.shift_hours)))


def _shift_text(start_h: float, hours: float) -> str:
    def clock(hour: float) -> str:
        whole_hours, minute = divmod(round(60 * hour), 60)
        return f"{whole_hours % 24:02}:{minute:02}"

    return "all day" if hours >= 24 else f"{clock(start_h)} to {clock(start_h + hours)}"
