"""Write a synthetic dataset: roads, monthly logs, and the truth behind them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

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
from bluelight.synthetic.avls import report_runs
from bluelight.synthetic.city import TIMEZONE, generate_city
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.service import Service, report_trace

log = logging.getLogger(__name__)
_EXAMPLE_QUERIES, _EXAMPLE_TRIPS = 20, 2000


@dataclass(frozen=True)
class SyntheticFiles:
    roads: Path
    logs: list[Path]
    truths: list[Path]
    queries: Path
    places: dict[str, Path]  # stations, hospitals and population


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
    folder, timezone = Path(folder), require_zone(timezone)
    files = SyntheticFiles(Path(roads) if roads else folder / "roads.osm.pbf", [], [], folder / "queries.csv", {})
    if roads is None:
        generate_city(files.roads, blocks=blocks, seed=seed)
    network = read_network(files.roads)
    fleet = Fleet(network, timezone=timezone, seed=seed)
    service = Service.over(fleet)
    for kind, table in service.tables().items():
        files.places[kind] = folder / f"{kind}.csv"
        write_table(table, files.places[kind])
    for month in progress("Driving", pd.period_range(start, periods=months, freq="M"), unit=" months"):
        rng = np.random.default_rng([seed, month.year, month.month])
        if shape == "trace":
            runs, truth = service.drive_trips(month, journeys, rng)
            rows = report_trace(fleet, runs, rng)
        else:
            runs = fleet.drive_month(month, journeys, rng)
            rows, truth = report_runs(network, runs, idle_rows=idle_rows, rng=rng), runs.truth(network)
            rows = rows[(rows.time >= month.start_time.tz_localize("UTC")) | (rows.time.dt.year == 1970)]
        files.logs.append(folder / "avls" / f"{month}.csv")
        files.truths.append(folder / "truth" / f"{month}.csv")
        _write_log(rows, files.logs[-1])
        write_table(truth, files.truths[-1])
        log.info(f"{files.logs[-1]}: {len(rows):,} synthetic rows, {len(truth):,} journeys")
    write_table(truth.filter([column.name for column in QUERY_COLUMNS]).head(_EXAMPLE_QUERIES), files.queries)
    if shape == "incidents":
        calls = truth.rename(columns={"depart": "time", "to_lat": "lat", "to_lon": "lon"})
        write_table(calls[["time", "lat", "lon", "category"]], folder / "calls.csv")
        write_table(service.drive_trips(month, min(journeys, _EXAMPLE_TRIPS), rng)[1], folder / "trips.csv")
    return files


def _write_log(rows: pd.DataFrame, path: Path) -> None:
    codes, times = pd.factorize(rows.time)
    stamps = pd.Categorical.from_codes(
        codes, np.char.add(np.array(times.tz_localize(None), "datetime64[s]").astype(str), "Z")
    )
    table = pa.Table.from_pandas(rows.assign(time=stamps), preserve_index=False)
    with atomic_path(path) as partial:
        pyarrow.csv.write_csv(table, partial, pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none"))
