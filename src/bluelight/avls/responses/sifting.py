"""From the rows of tables of responses to those that a model may learn from, with a count of every loss."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bluelight.avls.journeys import SelectedRows, SelectionSettings, select_rows
from bluelight.avls.responses.checking import ResponseChecks
from bluelight.avls.responses.measures import measure_responses
from bluelight.avls.responses.reading import END_NAMES, RESPONSE_NAMES
from bluelight.avls.responses.stations import with_station_starts
from bluelight.avls.validation import ValidationSettings
from bluelight.network.roads import RoadNetwork
from bluelight.words import counted

JOURNEY_COLUMNS = ["callsign", "incident_id", "vehicle_type", "depart", *END_NAMES, "actual_s", "minutes", "km"]
NO_ARRIVAL = "a response has no arrival"
_FEW_ROWS_SHARE = 0.2  # of the usual month's


@dataclass(frozen=True, eq=False)
class Sifted:
    responses: pd.DataFrame  # in order of departure, with `month` and `JOURNEY_COLUMNS`
    quarantined: pd.DataFrame  # with a `reason` each
    counts: dict[str, dict[str, Any]]  # by month: rows_in, duplicates, quarantined_by, not_selected, checks and notes
    fault: str  # why they may not be used; empty if they may


def sift_responses(
    rows: pd.DataFrame,
    network: RoadNetwork,
    *,
    stations: pd.DataFrame | None,
    suite: Path,
    selection: SelectionSettings,
    validation: ValidationSettings,
) -> Sifted:
    """`rows` are as they were read, each with its `month`, its `source`, and the `order` in which that file came."""
    rows_in = rows.month.value_counts().sort_index()
    rows = with_station_starts(rows.reset_index(drop=True), stations)
    rows = measure_responses(rows[~_repeated(rows)].reset_index(drop=True), network)
    checks = ResponseChecks(suite)
    rows["reason"] = checks.quarantine(rows, validation)

    counts = {}
    kept = []
    for month, count in rows_in.items():
        own = rows[rows.month == month]
        valid = own[own.reason.isna()]
        selected = _select(valid, selection)
        kept.append(valid[selected.keep])
        counts[month] = {
            "rows_in": count,
            "duplicates": count - len(own),
            "quarantined_by": {f"quarantined: {reason}": n for reason, n in own.reason.value_counts().items()},
            "not_selected": selected.removed,
            "notes": [f"among the responses, {note}" for note in selected.notes] if len(valid) else [],
        }
    responses = pd.concat(kept)
    checks.judge(responses)
    for month, month_counts in counts.items():
        month_counts["checks"] = checks.records(month)
    fault = _describe_failures(checks, suite) or _describe_emptiness(responses, counts)
    return Sifted(_as_journeys(responses), _explained(rows[rows.reason.notna()]), counts, fault)


def _repeated(rows: pd.DataFrame) -> pd.Series:
    """Rows that repeat another, or whose response a later file has too."""
    sound = rows[rows.problem.isna()]
    named = sound.callsign.notna()
    keys = sound[["callsign", "depart"]].join(sound[["vehicle_type", *END_NAMES]].mask(named))
    keys["order"] = sound.order.where(sound.actual_s.notna())  # a row with no arrival corrects nothing
    newest_file = keys.groupby(list(keys.columns.drop("order")), dropna=False).order.transform("max")
    current = sound[~(sound.order < newest_file)]
    distinct = current.drop_duplicates(list(RESPONSE_NAMES))
    return rows.problem.isna() & ~rows.index.isin(distinct.index)


def _select(rows: pd.DataFrame, settings: SelectionSettings) -> SelectedRows:
    """Responses have no status or siren. One with no arrival was stood down on its way, which is no fault."""
    selected = select_rows(rows, settings.model_copy(update={"statuses": (), "siren_on": ()}))
    stood_down = selected.keep & rows.actual_s.isna().to_numpy()
    removed = selected.removed | {NO_ARRIVAL: int(stood_down.sum())}
    return SelectedRows(selected.keep & ~stood_down, removed, selected.notes)


def _describe_failures(checks: ResponseChecks, suite: Path) -> str:
    failures = checks.explain()
    if not failures:
        return ""
    return f"the responses fail their checks.\n{failures}\nIf they are right as they are, change the suite {suite}."


def _describe_emptiness(responses: pd.DataFrame, counts: dict[str, dict[str, Any]]) -> str:
    """A full newest month with no response means that the export has changed. If no month has one, take the largest."""
    rows_in = pd.Series({month: month_counts["rows_in"] for month, month_counts in counts.items()})
    month = rows_in.index[-1] if len(responses) else rows_in.idxmax()
    if (responses.month == month).any() or rows_in[month] < _FEW_ROWS_SHARE * rows_in.median():
        return ""
    losses = counts[month]["quarantined_by"] | counts[month]["not_selected"]
    reasons = [f"{reason} ({counted(count, 'row')})" for reason, count in losses.items() if count]
    return f"no response of {month} is left after selection: {'; '.join(reasons + counts[month]['notes'])}."


def _as_journeys(responses: pd.DataFrame) -> pd.DataFrame:
    """Sorted, so that the order of the files' rows does not matter."""
    journeys = responses.reindex(columns=["month", *JOURNEY_COLUMNS]).astype({"incident_id": "str"})
    return journeys.sort_values(["depart", "callsign", *END_NAMES, "actual_s"], ignore_index=True)


def _explained(bad: pd.DataFrame) -> pd.DataFrame:
    """The reader's own reason is the most exact."""
    return bad.assign(reason=bad.problem.fillna(bad.reason))[["source", "line", "reason", *RESPONSE_NAMES]]
