"""Choose the blue-light runs among a log's rows (Poulton 2019, 4.6), and group fixes into journeys."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from bluelight.arrays import Bools, run_starts
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.settings import Settings

JOURNEY_KEYS = ("callsign", "incident_id")


class SelectionSettings(Settings):
    """An empty list selects everything."""

    shape: Literal["auto", "incidents", "trace", "missions"] = "auto"
    vehicle_types: tuple[str, ...] = ("AEU", "FRU")
    statuses: tuple[str, ...] = ("en_route",)
    categories: tuple[str, ...] = ("A", "R1", "R2", "red_1", "red_2", "cat_a")
    split_gap_s: PositiveFloat = 1800
    siren_on: tuple[str, ...] = ("1", "true", "on", "yes", "y")
    mission_min_pings: PositiveInt = 3
    mission_lead_in_m: NonNegativeFloat = 500


def among(values: pd.Series, wanted: Sequence[str]) -> Bools:
    """Whether each value is one of `wanted`, whatever its case and punctuation. Nothing wanted means any value."""
    labels, codes = values.astype("category").cat, set(map(plain, wanted))
    return np.array([not wanted or plain(label) in codes for label in labels.categories] + [False])[labels.codes]


def select_rows(rows: pd.DataFrame, settings: SelectionSettings) -> tuple[Bools, dict[str, int], list[str]]:
    """Which rows are blue-light runs, how many each filter removed, and a note for each filter that did not apply."""
    keep, removed, notes = np.ones(len(rows), dtype=bool), {}, []
    filters = {"vehicle_type": settings.vehicle_types, "status": settings.statuses, "category": settings.categories}
    for column, wanted in {**filters, "incident_id": ()}.items():
        if not wanted and column in filters:
            continue
        if column not in rows:
            notes.append(f"no {column} column, so that filter was skipped")
            continue
        passes = among(rows[column], wanted)
        if not passes.any() and wanted:
            seen = ", ".join(map(repr, rows[column].dropna().unique()[:8]))
            notes.append(f"no row's {column} is among {list(wanted)}; the log has {seen or 'none'}")
        if "source" in rows:  # one month may join files with and without the column
            passes |= ~rows.source.isin(rows.source[rows[column].notna()].unique()).to_numpy()
        removed[f"{column} not selected" if wanted else "no incident"] = int((keep & ~passes).sum())
        keep &= passes
    return keep, removed, notes


def group_journeys(rows: pd.DataFrame, *, split_gap_s: float = np.inf) -> pd.DataFrame:
    """The rows in order of journey and time, with a `journey` number. A journey is one callsign on one incident."""
    keys = [_sorted_codes(rows[name]) for name in JOURNEY_KEYS if name in rows]
    time_s = epoch_seconds(rows.time)
    order = np.lexsort((rows.lon, rows.lat, time_s, *keys[::-1]))
    starts = run_starts(*(key[order] for key in keys))
    starts[1:] |= np.diff(time_s[order]) > split_gap_s
    return rows.iloc[order].assign(journey=np.cumsum(starts) - 1).reset_index(drop=True)


def _sorted_codes(values: pd.Series) -> np.ndarray:
    labels = values.astype("category").cat
    return labels.reorder_categories(labels.categories.sort_values()).cat.codes.to_numpy()


def describe_journeys(fixes: pd.DataFrame) -> pd.DataFrame:
    """One row per journey: the query that it answers, and its `actual_s`."""
    starts = run_starts(fixes.journey.to_numpy())
    first, last = (fixes[rows].reset_index(drop=True) for rows in (starts, np.roll(starts, -1)))
    labels = first.reindex(columns=[*JOURNEY_KEYS, "vehicle_type"]).astype("str")
    ends = {"from_lat": first.lat, "from_lon": first.lon, "to_lat": last.lat, "to_lon": last.lon}
    return labels.assign(depart=first.time, **ends, actual_s=(last.time - first.time).dt.total_seconds())
