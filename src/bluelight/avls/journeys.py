"""Choose the blue-light runs among a log's rows (Poulton 2019, 4.6), and group fixes into journeys."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.settings import Settings
from bluelight.words import counted

JOURNEY_KEYS = ("callsign", "incident_id")
# Each column that is filtered, and the setting that lists its wanted codes.
FILTERS = {"vehicle_type": "vehicle_types", "status": "statuses", "category": "categories", "siren": "siren_on"}
_CODES_NAMED = 8  # the most that a message lists


class SelectionSettings(Settings):
    """An empty list selects everything."""

    shape: Literal["auto", "incidents", "trace", "missions"] = "auto"
    vehicle_types: tuple[str, ...] = ("AEU", "FRU")
    statuses: tuple[str, ...] = ("en_route",)
    categories: tuple[str, ...] = ("A", "R1", "R2", "red_1", "red_2", "cat_a")
    split_gap_s: PositiveFloat = 1800
    stop_s: PositiveFloat = 120
    scene_s: PositiveFloat = 300
    siren_on: tuple[str, ...] = ("1", "true", "on", "yes", "y")
    mission_min_pings: PositiveInt = 3
    mission_lead_in_m: NonNegativeFloat = 500


class SelectedRows(NamedTuple):
    keep: Bools  # by row
    removed: dict[str, int]  # rows, by reason
    notes: list[str]  # on each filter that did not apply, or that selects nothing


def ignoring_siren(settings: SelectionSettings) -> SelectionSettings:
    return settings.model_copy(update={"siren_on": ()})


def among(values: pd.Series, wanted: Sequence[str]) -> Bools:
    """Whether each value is one of `wanted`, whatever its case and punctuation. Nothing wanted means any value."""
    labels = values.astype("category").cat
    spellings = {plain(code) for code in wanted}
    by_code = [not wanted or plain(label) in spellings for label in labels.categories]
    by_code.append(False)  # for a blank cell, whose code is -1
    return np.array(by_code)[labels.codes]


def has_column(rows: pd.DataFrame, column: str) -> Bools:
    """By row, whether its file gives this column. One month may join files with it and without."""
    if column not in rows:
        return np.zeros(len(rows), dtype=bool)
    given = rows[column].notna()
    if "source" not in rows:
        return np.full(len(rows), given.any())
    return np.array(rows.source.isin(rows.source[given].unique()))


def has_status_or_incident(rows: pd.DataFrame) -> bool:
    return "status" in rows or "incident_id" in rows


def select_rows(rows: pd.DataFrame, settings: SelectionSettings) -> SelectedRows:
    """Which rows are of blue-light runs."""
    keep = np.ones(len(rows), dtype=bool)
    removed: dict[str, int] = {}
    notes = []
    for column, setting in FILTERS.items():
        wanted = getattr(settings, setting)
        if not wanted:
            continue
        applies = _filter_applies(rows, column)
        if applies.any():
            fails = keep & applies & ~among(rows[column], wanted)
            removed |= _count_removed(rows[column][fails])
            keep &= ~fails
        elif column != "siren":  # few logs have one, so its absence is no news
            notes.append(f"no {column} column, so that filter was skipped")
    if "incident_id" in rows:
        fails = keep & has_column(rows, "incident_id") & rows.incident_id.isna().to_numpy()
        removed["no incident"] = int(fails.sum())
        keep &= ~fails
    return SelectedRows(keep, removed, notes + filters_that_select_nothing(rows, settings))


def _filter_applies(rows: pd.DataFrame, column: str) -> Bools:
    applies = has_column(rows, column)
    if column == "siren" and applies.any() and has_status_or_incident(rows):
        # Some vehicles may have no siren wired to their unit. Their status or incident must serve.
        wired_callsigns = rows.callsign[rows.siren.notna()].unique()
        applies &= rows.callsign.isin(wired_callsigns).to_numpy()
    return applies


def count_codes(values: pd.Series) -> pd.Series:
    """Rows by code, the commonest first. Blank cells are not counted."""
    counts = values.value_counts()
    counts.index = counts.index.astype("str")
    return counts[counts > 0].sort_index().sort_values(ascending=False, kind="stable")


def _count_removed(values: pd.Series) -> dict[str, int]:
    counts = count_codes(values)
    removed = {f"{values.name} {code!r} is not selected": int(count) for code, count in counts[:_CODES_NAMED].items()}
    removed[f"another {values.name} that is not selected"] = int(counts[_CODES_NAMED:].sum())
    removed[f"{values.name} is blank"] = int(values.isna().sum())
    return removed


def filters_that_select_nothing(rows: pd.DataFrame, settings: SelectionSettings) -> list[str]:
    """For each, the codes that the log does have, and where to list them."""
    notes = []
    for column in rows.filter(list(FILTERS)):
        wanted = getattr(settings, FILTERS[column])
        counts = count_codes(rows[column])
        if counts.empty or among(counts.index.to_series(), wanted).any():
            continue
        seen = ", ".join(f"{code!r} ({counted(count, 'row')})" for code, count in counts[:_CODES_NAMED].items())
        if len(counts) > _CODES_NAMED:
            seen += f" and {len(counts) - _CODES_NAMED:,} more"
        notes.append(
            f"no row's {column} is among {list(wanted)}; the log has {seen}. List the codes of blue-light driving, in "
            f"quotes, under selection.{FILTERS[column]} in params.yaml, or write [] to select all"
        )
    return notes


def count_reasons(reason_by_row: Ints, reasons: type[IntEnum]) -> dict[str, int]:
    """Rows by the name of their reason. Reason 0 is that of the rows that stay."""
    counts = np.bincount(reason_by_row, minlength=len(reasons))
    return {reason.name.lower().replace("_", " "): int(counts[reason]) for reason in reasons if reason != 0}


def group_journeys(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in order of journey and time, with a `journey` number. Each callsign and incident is taken whole."""
    keys = [sorted_codes(rows[name]) for name in JOURNEY_KEYS if name in rows]
    time_s = epoch_seconds(rows.time)
    sort_by = [*keys, time_s, order_sent(sorted_codes(rows.callsign), time_s)]
    order = np.lexsort(sort_by[::-1])  # lexsort takes its main key last
    sorted_keys = [key[order] for key in keys]
    journey = np.cumsum(run_starts(*sorted_keys)) - 1
    return rows.iloc[order].assign(journey=journey).reset_index(drop=True)


def order_sent(vehicle: Ints, time_s: Floats) -> Ints:
    """A key for rows with equal stamps: their order in the file, or its reverse where the newest is listed first."""
    listed = np.argsort(vehicle, kind="stable")
    starts = run_starts(vehicle[listed])
    number = np.cumsum(starts) - 1
    steps = np.where(starts, 0, np.sign(np.nan_to_num(np.diff(time_s[listed], prepend=0))))
    is_newest_first = np.bincount(number, weights=steps) < -np.bincount(number, weights=np.abs(steps)) / 2
    key = np.empty(len(vehicle), dtype=np.int64)
    key[listed] = np.where(is_newest_first[number], -listed, listed)
    return key


def sorted_codes(values: pd.Series) -> Ints:
    """A number for each value, in the order of the text, so that the order of a file's rows does not matter."""
    labels = values.astype("category").cat
    return labels.reorder_categories(labels.categories.sort_values()).cat.codes.to_numpy()


def describe_journeys(fixes: pd.DataFrame) -> pd.DataFrame:
    """One row per journey: the query that it answers, and its `actual_s`."""
    starts = run_starts(fixes.journey.to_numpy())
    ends = np.roll(starts, -1)
    first = fixes[starts].reset_index(drop=True)
    last = fixes[ends].reset_index(drop=True)
    labels = first.reindex(columns=[*JOURNEY_KEYS, "vehicle_type"]).astype("str")
    return labels.assign(
        depart=first.time,
        from_lat=first.lat,
        from_lon=first.lon,
        to_lat=last.lat,
        to_lon=last.lon,
        actual_s=(last.time - first.time).dt.total_seconds(),
    )
