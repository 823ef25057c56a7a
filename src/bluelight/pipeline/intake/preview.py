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
from bluelight.avls.suites import JOURNEY_SUITE
from bluelight.avls.unnamed_vehicles import vehicle_names
from bluelight.evaluation.funnel import Step, format_funnel
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.funnel import cleaning_steps, count_cleaning, response_steps
from bluelight.pipeline.dag.stages.responses import sift_in_workspace
from bluelight.pipeline.intake.descriptions import describe_reading
from bluelight.pipeline.intake.kinds import ACTIVATIONS, INCIDENTS, LOG, RESPONSES, read_source
from bluelight.pipeline.intake.parts import stored_file
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.intake.remainders import read_remainder
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.progress import progress
from bluelight.words import counted

_CODES_LISTED = 25
_JOURNEYS_SHOWN = 5


def preview(folder: str | Path, files: Sequence[str | Path], *, kind: str | None = None) -> str:
    """Nothing is written. The logs are taken together, since a journey may run from one into the next."""
    workspace = Workspace.open(folder)
    params = workspace.params()
    paths = [Path(file) for file in files]
    readings = {
        path: read_source(workspace, params, path, kind=kind, vehicle=vehicle)
        for path, vehicle in zip(progress("Reading", paths, unit=" files"), vehicle_names(paths), strict=True)
    }
    sections = [describe_reading(path, reading, params) for path, reading in readings.items()]
    if any(reading.kind == LOG for reading in readings.values()):
        rows = _usable_rows(workspace, params, readings)
        network = RoadNetwork.load(workspace.network_file)
        sections += [_describe_codes(rows, column, params, network) for column in FILTERS if column in rows]
        sections += _describe_journeys(workspace, rows, params, network)
    if any(reading.kind == RESPONSES for reading in readings.values()):
        sections += _describe_responses(workspace, params, readings)
    return "\n\n".join(sections)


def _describe_responses(workspace: Workspace, params: Params, readings: dict[Path, Reading]) -> list[str]:
    """As if they were the workspace's only data, but with its stations."""
    tables = [
        reading.rows.assign(month=reading.month.astype("str"), source=str(path), order=order)
        for order, (path, reading) in enumerate(readings.items())
        if reading.kind == RESPONSES
    ]
    sifted = sift_in_workspace(workspace, params, pd.concat(tables))
    verdict = f"These would stop `train`: {sifted.fault}" if sifted.fault else "These responses look like drives."
    return [f"Responses:\n{format_funnel(response_steps(sifted))}", verdict]


def _usable_rows(workspace: Workspace, params: Params, readings: dict[Path, Reading]) -> pd.DataFrame:
    """The logs' usable rows, with what the activations and incidents supply."""
    logs = [_with_source(reading.rows, path) for path, reading in readings.items() if reading.kind == LOG]
    activations = _dispatch_rows(workspace, params, readings, ACTIVATIONS)
    if activations is not None:
        logs = [join_activations(rows, activations) for rows in logs]
    incidents = _dispatch_rows(workspace, params, readings, INCIDENTS)
    if incidents is not None:
        logs = [join_incidents(rows, incidents) for rows in logs]
    rows = pd.concat(logs, ignore_index=True)
    on_globe = (rows.lat.abs() <= 90) & (rows.lon.abs() <= 180)
    unset = (rows.lat == 0) & (rows.lon == 0)
    return rows[rows.problem.isna() & on_globe & ~unset]


def _with_source(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    return rows.assign(source=pd.Series(str(path), index=rows.index, dtype="category"))


def _dispatch_rows(
    workspace: Workspace, params: Params, readings: dict[Path, Reading], kind: str
) -> pd.DataFrame | None:
    """The sound rows of the activations or incidents, both those ingested before and those given now."""
    tables = []
    for raw in Catalogue.load(workspace).of_kind(kind):
        path = stored_file(workspace, raw)
        stored = read_remainder(path, kind) if raw.remainder else read_source(workspace, params, path, kind=kind)
        tables.append(stored.rows)
    tables += [reading.rows for reading in readings.values() if reading.kind == kind]
    if not tables:
        return None
    rows = pd.concat(tables, ignore_index=True)
    return rows[rows.problem.isna()]


def _describe_codes(rows: pd.DataFrame, column: str, params: Params, network: RoadNetwork) -> str:
    setting = FILTERS[column]
    wanted = getattr(params.selection, setting)
    lines = [f"Codes in {column}. selection.{setting} is {list(wanted) or '[], which selects all'}"]
    counts = count_codes(rows[column])
    if len(counts):
        table = _code_table(column, counts[:_CODES_LISTED], wanted)
        if column == "status":
            table = table.join(_journeys_by_status(rows, params, network)).fillna({"journeys": "0"}).fillna("")
        lines.append(table.to_string(index=False))
    if len(counts) > _CODES_LISTED:
        lines.append(f"and {len(counts) - _CODES_LISTED:,} rarer codes")
    blank_rows = rows[column].isna().sum()
    if blank_rows:
        lines.append(f"{counted(blank_rows, 'row')} with none")
    return "\n".join(lines)


def _code_table(column: str, counts: pd.Series, wanted: tuple[str, ...]) -> pd.DataFrame:
    codes = counts.index
    cells = {
        column: [repr(code) for code in codes],
        "rows": [f"{count:,}" for count in counts],
        "selected": ["yes" if chosen else "no" for chosen in among(codes.to_series(), wanted)],
    }
    return pd.DataFrame(cells, index=codes)


def _journeys_by_status(rows: pd.DataFrame, params: Params, network: RoadNetwork) -> pd.DataFrame:
    """What each status would give if it were selected, which shows the one that means driving to an incident."""
    everything = params.selection.model_copy(update=dict.fromkeys(FILTERS.values(), ()))
    cleaned = clean_journeys(select_journeys(rows, everything, network).fixes, params.cleaning)
    first_fixes = run_starts(cleaned.fixes.journey.to_numpy())
    status = cleaned.fixes.status[first_fixes].astype("str")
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
    cleaning = cleaning_steps([count_cleaning(selection, cleaned)], cleaned.as_cut, journeys)
    funnel = format_funnel([Step("Usable", len(rows)), *cleaning])
    sections = [f"Journeys: {describe_cutting(rows, params.selection)}.\n{funnel}"]
    notes = selection.notes + cleaned.notes
    if notes:
        sections.append("\n".join(f"Note: {note}." for note in notes))
    if journeys.empty:
        sections.append(f"No journey would result. Change `selection` in {workspace.root / 'params.yaml'}.")
    else:
        sections.append(_describe_first_journeys(journeys, params.timezone))
        sections.append(_describe_plausibility(workspace, journeys))
    return sections


def _describe_first_journeys(journeys: pd.DataFrame, timezone: str) -> str:
    first = journeys.nsmallest(_JOURNEYS_SHOWN, "depart")
    first = first.assign(depart=first.depart.dt.tz_convert(timezone).dt.strftime("%Y-%m-%d %H:%M:%S"))
    shown = first[["callsign", "incident_id", "depart", "minutes", "km", "turnout_s"]].dropna(axis=1, how="all")
    return f"The first journeys, in {timezone} time:\n{shown.round(1).to_string(index=False)}"


def _describe_plausibility(workspace: Workspace, journeys: pd.DataFrame) -> str:
    result = check_journeys({"these files": journeys}, workspace.suite(JOURNEY_SUITE))
    if result.failures:
        return f"These journeys do not look like drives, and would stop `train`:\n{result.explain()}"
    return "These journeys look like drives."
