"""Write a synthetic dataset: roads, monthly logs, and the truth behind them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bluelight.files.atomic import atomic_path
from bluelight.files.output import write_table
from bluelight.files.times import require_zone
from bluelight.models.queries import QUERY_COLUMNS
from bluelight.network.reading import read_network
from bluelight.progress import progress
from bluelight.synthetic.city import TIMEZONE, generate_city
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.incident_log import report_incidents
from bluelight.synthetic.movements import drive_trips, movement_table
from bluelight.synthetic.service import Service
from bluelight.synthetic.trace_log import report_trace

log = logging.getLogger(__name__)
_EXAMPLE_QUERIES = 20
_EXAMPLE_TRIPS = 2000


@dataclass(frozen=True)
class SyntheticFiles:
    roads: Path
    logs: list[Path]
    truths: list[Path]
    queries: Path
    places: dict[str, Path]  # stations, hospitals and population


class _Month(NamedTuple):
    rows: pd.DataFrame
    truth: pd.DataFrame


def synthesise(
    folder: str | Path,
    *,
    roads: str | Path | None = None,
    timezone: str = TIMEZONE,
    start: str = "2024-01",
    months: int = 3,
    journeys: int = 2000,
    blocks: int = 60,
    idle_rows: int = 12,
    shape: Literal["incidents", "trace"] = "incidents",
    seed: int = 0,
) -> SyntheticFiles:
    """Drive `journeys` a month over a road file or, without one, over a generated city `blocks` wide.

    The shape "trace" makes `journeys` whole trips from stations, and its truth is their movements.
    """
    folder = Path(folder)
    timezone = require_zone(timezone)
    road_file = Path(roads) if roads else folder / "roads.osm.pbf"
    if roads is None:
        generate_city(road_file, blocks=blocks, seed=seed)
    service = Service.over(Fleet(read_network(road_file), timezone=timezone, seed=seed))
    places = _write_places(service, folder)
    files = SyntheticFiles(roads=road_file, logs=[], truths=[], queries=folder / "queries.csv", places=places)
    for month in progress("Driving", pd.period_range(start, periods=months, freq="M"), unit=" months"):
        rng = np.random.default_rng([seed, month.year, month.month])
        if shape == "trace":
            rows, truth = _trace_month(service, month, journeys, rng)
        else:
            rows, truth = _incident_month(service.fleet, month, journeys, idle_rows, rng)
        files.logs.append(folder / "avls" / f"{month}.csv")
        files.truths.append(folder / "truth" / f"{month}.csv")
        _write_log(rows, files.logs[-1])
        write_table(truth, files.truths[-1])
        log.info(f"{files.logs[-1]}: {len(rows):,} synthetic rows, {len(truth):,} journeys")
    # The example inputs come from the last month.
    _write_queries(truth, files.queries)
    if shape == "incidents":
        _write_calls(truth, folder / "calls.csv")
        trips = drive_trips(service, month, min(journeys, _EXAMPLE_TRIPS), rng)
        write_table(movement_table(trips), folder / "trips.csv")
    return files


def _trace_month(service: Service, month: pd.Period, count: int, rng: np.random.Generator) -> _Month:
    journeys = drive_trips(service, month, count, rng)
    return _Month(report_trace(service.fleet.network, journeys, rng), movement_table(journeys))


def _incident_month(fleet: Fleet, month: pd.Period, count: int, idle_rows: int, rng: np.random.Generator) -> _Month:
    journeys = fleet.drive_month(month, count, rng)
    rows = report_incidents(fleet.network, journeys, idle_rows=idle_rows, rng=rng)
    # The idle rows before the first journey may fall in the month before.
    in_month = rows.time >= month.start_time.tz_localize("UTC")
    no_clock = rows.time.dt.year == 1970
    return _Month(rows[in_month | no_clock], journeys.truth(fleet.network))


def _write_places(service: Service, folder: Path) -> dict[str, Path]:
    paths = {}
    for kind, table in service.tables().items():
        paths[kind] = folder / f"{kind}.csv"
        write_table(table, paths[kind])
    return paths


def _write_queries(truth: pd.DataFrame, path: Path) -> None:
    queries = truth.filter([column.name for column in QUERY_COLUMNS])
    write_table(queries.head(_EXAMPLE_QUERIES), path)


def _write_calls(truth: pd.DataFrame, path: Path) -> None:
    calls = truth.rename(columns={"depart": "time", "to_lat": "lat", "to_lon": "lon"})
    write_table(calls[["time", "lat", "lon", "category"]], path)


def _write_log(rows: pd.DataFrame, path: Path) -> None:
    """A log may have millions of rows, so format each distinct time once, and write with Arrow."""
    codes, times = pd.factorize(rows.time)
    seconds = np.array(times.tz_localize(None), "datetime64[s]")
    stamps = pd.Categorical.from_codes(codes, np.char.add(seconds.astype(str), "Z"))
    table = pa.Table.from_pandas(rows.assign(time=stamps), preserve_index=False)
    with atomic_path(path) as partial:
        pyarrow.csv.write_csv(table, partial, pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none"))
