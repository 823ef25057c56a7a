"""Choose the blue-light runs among a log's rows (Poulton 2019, 4.6), and group fixes into journeys."""

from collections import Counter
from collections.abc import Mapping, Sequence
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
_MAY_BE_ABSENT = (*FILTERS, "incident_id", "dest_lat")
_ONLY_FILE = ""  # of rows with no `source`
GivenBy = set[tuple[str, str]]  # a column, and a file that has a value in it
Codes = Counter[tuple[str, str | None]]  # rows, by a column and their code in it, which is None for a blank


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


class Filtered(NamedTuple):
    keep: Bools  # by row
    removed: Codes  # each filter that applied has an entry for blanks, though it may be zero


def ignoring_siren(settings: SelectionSettings) -> SelectionSettings:
    return settings.model_copy(update={"siren_on": ()})


def among(values: pd.Series, wanted: Sequence[str]) -> Bools:
    """Whether each value is one of `wanted`, whatever its case and punctuation. Nothing wanted means any value."""
    labels = values.astype("category").cat
    spellings = {plain(code) for code in wanted}
    by_code = [not wanted or plain(label) in spellings for label in labels.categories]
    by_code.append(False)  # for a blank cell, whose code is -1
    return np.array(by_code)[labels.codes]


def files_giving(rows: pd.DataFrame, columns: Sequence[str] = _MAY_BE_ABSENT) -> GivenBy:
    given_by = set()
    for column in rows.filter(columns):
        given = rows[column].notna()
        if given.any():
            files = rows.source[given].unique() if "source" in rows else [_ONLY_FILE]
            given_by |= {(column, file) for file in files}
    return given_by


def has_column(rows: pd.DataFrame, column: str, given_by: GivenBy | None = None) -> Bools:
    """By row, whether its file gives this column. One month may join files with it and without.

    `given_by` is that of the whole log, if `rows` are only a part of it.
    """
    if given_by is None:
        given_by = files_giving(rows, [column])
    files = [file for name, file in given_by if name == column]
    if not files or "source" not in rows:
        return np.full(len(rows), bool(files))
    source = rows.source.astype("category").cat
    return np.append(source.categories.isin(files), False)[source.codes]


def has_status_or_incident(rows: pd.DataFrame) -> bool:
    return "status" in rows or "incident_id" in rows


def select_rows(rows: pd.DataFrame, settings: SelectionSettings) -> SelectedRows:
    """Which rows are of blue-light runs."""
    keep, removed = apply_filters(rows, settings, files_giving(rows))
    notes = notes_on_skipped_filters(removed, settings) + filters_that_select_nothing(rows, settings)
    return SelectedRows(keep, describe_removed(removed), notes)


def apply_filters(rows: pd.DataFrame, settings: SelectionSettings, given_by: GivenBy) -> Filtered:
    keep = np.ones(len(rows), dtype=bool)
    removed: Codes = Counter()
    for column, setting in FILTERS.items():
        wanted = getattr(settings, setting)
        applies = _filter_applies(rows, column, given_by)
        if wanted and applies.any():
            fails = keep & applies & ~among(rows[column], wanted)
            removed.update(_count_rows(rows[column][fails]))
            keep &= ~fails
    if "incident_id" in rows:
        fails = keep & has_column(rows, "incident_id", given_by) & rows.incident_id.isna().to_numpy()
        removed["incident_id", None] = int(fails.sum())
        keep &= ~fails
    return Filtered(keep, removed)


def _filter_applies(rows: pd.DataFrame, column: str, given_by: GivenBy) -> Bools:
    applies = has_column(rows, column, given_by)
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


def count_filtered_codes(rows: pd.DataFrame) -> Codes:
    """In every column that has a filter."""
    return Counter({key: count for name in rows.filter(FILTERS) for key, count in _count_rows(rows[name]).items()})


def _count_rows(values: pd.Series) -> Mapping[tuple[str, str | None], int]:
    labels = values.astype("category").cat
    blanks, *counts = np.bincount(labels.codes.to_numpy(np.intp) + 1, minlength=len(labels.categories) + 1).tolist()
    by_code = {(values.name, str(code)): count for code, count in zip(labels.categories, counts, strict=True) if count}
    return by_code | {(values.name, None): blanks}


def _codes_in(column: str, codes: Codes) -> pd.Series:
    """As `count_codes` gives them."""
    counts = {code: count for (name, code), count in codes.items() if name == column and code is not None}
    return pd.Series(counts, dtype=int).sort_index().sort_values(ascending=False, kind="stable")


def describe_removed(removed: Codes) -> dict[str, int]:
    """Rows by reason."""
    reasons = {}
    for column in FILTERS:
        if (column, None) in removed:
            counts = _codes_in(column, removed)
            for code, count in counts.head(_CODES_NAMED).items():
                reasons[f"{column} {code!r} is not selected"] = int(count)
            reasons[f"another {column} that is not selected"] = int(counts.iloc[_CODES_NAMED:].sum())
            reasons[f"{column} is blank"] = removed[column, None]
    if ("incident_id", None) in removed:
        reasons["no incident"] = removed["incident_id", None]
    return reasons


def notes_on_skipped_filters(removed: Codes, settings: SelectionSettings) -> list[str]:
    """Few logs have a siren, so its absence is no news."""
    wanted = [column for column, setting in FILTERS.items() if getattr(settings, setting) and column != "siren"]
    return [f"no {column} column, so that filter was skipped" for column in wanted if (column, None) not in removed]


def filters_that_select_nothing(rows: pd.DataFrame, settings: SelectionSettings) -> list[str]:
    return notes_on_unwanted_codes(count_filtered_codes(rows), settings)


def notes_on_unwanted_codes(codes: Codes, settings: SelectionSettings) -> list[str]:
    """For each filter that selects nothing, the codes that the log does have, and where to list them."""
    notes = []
    for column, setting in FILTERS.items():
        wanted = getattr(settings, setting)
        counts = _codes_in(column, codes)
        if counts.empty or among(counts.index.to_series(), wanted).any():
            continue
        seen = ", ".join(f"{code!r} ({counted(count, 'row')})" for code, count in counts[:_CODES_NAMED].items())
        if len(counts) > _CODES_NAMED:
            seen += f" and {len(counts) - _CODES_NAMED:,} more"
        notes.append(
            f"no row's {column} is among {list(wanted)}; the log has {seen}. List the codes of blue-light driving, in "
            f"quotes, under selection.{setting} in params.yaml, or write [] to select all"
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
    if labels.categories.is_monotonic_increasing:
        return labels.codes.to_numpy()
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
