"""`ingest --dry-run`: how files would be read, which codes are selected, and the journeys that would result."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bluelight.arrays import run_starts
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.dispatch import join_activations, join_incidents
from bluelight.avls.journeys import FILTERS, among, count_codes
from bluelight.avls.plausibility import check_journeys
from bluelight.avls.shapes import describe_cutting, select_journeys
from bluelight.evaluation.funnel import Step, format_funnel
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.funnel import cleaning_steps, count_cleaning
from bluelight.pipeline.dag.stages.check import journey_suite
from bluelight.pipeline.intake.kinds import LOG, Reading, describe_reading, read_source
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.progress import progress

_CODES_LISTED = 25
_JOURNEYS_SHOWN = 5


def preview(folder: str | Path, files: Sequence[str | Path], *, kind: str | None = None) -> str:
    """Nothing is written. The logs are taken together, since a journey may run from one into the next."""
    workspace = Workspace.open(folder)
    params = workspace.params()
    readings = {
        Path(file): read_source(workspace, params, Path(file), kind=kind)
        for file in progress("Reading", files, unit=" files")
    }
    parts = [describe_reading(path, reading, params) for path, reading in readings.items()]
    if any(reading.kind == LOG for reading in readings.values()):
        rows = _log_rows(workspace, params, readings)
        network = RoadNetwork.load(workspace.network_file)
        parts += [_describe_codes(rows, column, params, network) for column in rows.filter(list(FILTERS))]
        parts += _describe_journeys(workspace, rows, params, network)
    return "\n\n".join(parts)


def _log_rows(workspace: Workspace, params: Params, readings: dict[Path, Reading]) -> pd.DataFrame:
    """The logs' usable rows, with what the activations and incidents supply, be those given now or ingested before."""
    logs = [
        reading.rows.assign(source=pd.Series(str(path), index=reading.rows.index, dtype="category"))
        for path, reading in readings.items()
        if reading.kind == LOG
    ]
    for kind, join in (("activations", join_activations), ("incidents", join_incidents)):
        stored = [workspace.data / "raw" / raw.stored_name for raw in Catalogue.load(workspace).of_kind(kind)]
        tables = [read_source(workspace, params, path, kind=kind).rows for path in stored]
        tables += [reading.rows for reading in readings.values() if reading.kind == kind]
        if tables:
            table = pd.concat(tables, ignore_index=True)
            logs = [join(rows, table[table.problem.isna()]) for rows in logs]
    rows = pd.concat(logs, ignore_index=True)
    on_globe = (rows.lat.abs() <= 90) & (rows.lon.abs() <= 180) & ((rows.lat != 0) | (rows.lon != 0))
    return rows[rows.problem.isna() & on_globe]


def _describe_codes(rows: pd.DataFrame, column: str, params: Params, network: RoadNetwork) -> str:
    setting = FILTERS[column]
    wanted = getattr(params.selection, setting)
    counts = count_codes(rows[column])
    listed = counts[:_CODES_LISTED]
    table = pd.DataFrame(
        {
            column: [repr(code) for code in listed.index],
            "rows": [f"{count:,}" for count in listed],
            "selected": ["yes" if chosen else "no" for chosen in among(listed.index.to_series(), wanted)],
        },
        index=listed.index,
    )
    if column == "status" and len(table):
        table = table.join(_journeys_by_status(rows, params, network)).fillna({"journeys": "0"}).fillna("")
    lines = [f"Codes in {column}. selection.{setting} is {list(wanted) or '[], which selects all'}"]
    if len(table):
        lines.append(table.to_string(index=False))
    if len(counts) > len(listed):
        lines.append(f"and {len(counts) - len(listed):,} rarer codes")
    if blank := rows[column].isna().sum():
        lines.append(f"{blank:,} rows have none")
    return "\n".join(lines)


def _journeys_by_status(rows: pd.DataFrame, params: Params, network: RoadNetwork) -> pd.DataFrame:
    """What each status would give if it were selected, which shows the one that means driving to an incident."""
    everything = params.selection.model_copy(update=dict.fromkeys(FILTERS.values(), ()))
    cleaned = clean_journeys(select_journeys(rows, everything, network).fixes, params.cleaning)
    status = cleaned.fixes.status[run_starts(cleaned.fixes.journey.to_numpy())].astype("str")
    groups = cleaned.journeys.groupby(status.to_numpy())
    return pd.DataFrame(
        {
            "journeys": groups.size().map("{:,}".format),
            "median min": groups.minutes.median().map("{:,.1f}".format),
            "median km": groups.km.median().map("{:,.1f}".format),
            "standing": groups.standing_share.mean().map("{:.0%}".format),
            "median detour": groups.detour_ratio.median().map("{:.2f}".format),
        },
        dtype=object,
    )


def _describe_journeys(workspace: Workspace, rows: pd.DataFrame, params: Params, network: RoadNetwork) -> list[str]:
    selection = select_journeys(rows, params.selection, network)
    cleaned = clean_journeys(selection.fixes, params.cleaning)
    journeys = cleaned.journeys
    steps = [Step("Usable", len(rows)), *cleaning_steps([count_cleaning(selection, cleaned)], cleaned.as_cut, journeys)]
    parts = [f"Journeys: {describe_cutting(rows, params.selection)}.\n{format_funnel(steps)}"]
    if notes := selection.notes + cleaned.notes:
        parts.append("\n".join(f"Note: {note}." for note in notes))
    if journeys.empty:
        return [*parts, f"No journey would result. Change `selection` in {workspace.root / 'params.yaml'}."]
    first = journeys.nsmallest(_JOURNEYS_SHOWN, "depart")
    first = first.assign(depart=first.depart.dt.tz_convert(params.timezone).dt.strftime("%Y-%m-%d %H:%M:%S"))
    shown = first[["callsign", "incident_id", "depart", "minutes", "km", "turnout_s"]].dropna(axis=1, how="all")
    parts.append(f"The first journeys, in {params.timezone} time:\n{shown.round(1).to_string(index=False)}")
    result = check_journeys({"these files": journeys}, journey_suite(workspace))
    if result.failures:
        return [*parts, f"These journeys do not look like drives, and would stop `train`:\n{result.explain()}"]
    return [*parts, "These journeys look like drives."]
