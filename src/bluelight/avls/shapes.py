"""Find the blue-light journeys in a log of any of the three shapes: incidents, a continuous trace, or missions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import spans
from bluelight.avls.journeys import SelectionSettings, among, group_journeys, select_rows
from bluelight.avls.traces import extract_movements
from bluelight.errors import InputError
from bluelight.network.projection import great_circle_m, to_metres
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap

_OFF_ROAD_M = 100
_ARRIVED_M = 500  # destinations are approximate


@dataclass(frozen=True, eq=False)
class Selection:
    fixes: pd.DataFrame  # in order of journey and time
    removed: dict[str, int]  # rows, by reason
    notes: list[str]
    movements: pd.DataFrame  # of a trace; else empty


def shape_of(rows: pd.DataFrame, settings: SelectionSettings) -> str:
    if settings.shape != "auto":
        return settings.shape
    return (
        "missions" if "dest_lat" in rows else "trace" if "siren" in rows and "incident_id" not in rows else "incidents"
    )


def select_journeys(
    rows: pd.DataFrame,
    settings: SelectionSettings,
    network: RoadNetwork,
    *,
    stations: pd.DataFrame | None = None,
    hospitals: pd.DataFrame | None = None,
) -> Selection:
    shape = shape_of(rows, settings)
    chosen, removed, notes = select_rows(rows, settings)
    rows = rows[chosen].drop(columns="source", errors="ignore")
    if shape == "trace":
        if stations is None or "siren" not in rows:
            raise InputError(
                "a continuous trace needs a siren column, and the stations: `bluelight ingest --kind stations FILE`."
            )
        fixes = group_journeys(rows.drop(columns="incident_id", errors="ignore").drop_duplicates(["callsign", "time"]))
        movements = extract_movements(fixes, stations, stations[:0] if hospitals is None else hospitals)
        fixes, movements = _blue_light_legs(fixes, movements, settings)
        return Selection(fixes, removed | {"not on a blue-light leg": len(rows) - len(fixes)}, notes, movements)
    fixes = group_journeys(rows, split_gap_s=settings.split_gap_s)
    if shape == "missions":
        fixes, filtered = _filter_missions(fixes, settings, network)
        removed |= filtered
    elif "siren" in fixes:
        lit = among(fixes.siren, settings.siren_on)
        lit = (pd.Series(lit).groupby(fixes.journey).transform("mean") >= 0.5) | fixes.siren.isna().groupby(
            fixes.journey
        ).transform("all")
        fixes, removed["siren mostly off"] = fixes[lit], int((~lit).sum())
    return Selection(fixes, removed, notes, pd.DataFrame())


def _blue_light_legs(
    fixes: pd.DataFrame, movements: pd.DataFrame, settings: SelectionSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The movements with the siren on for at least half their fixes, as journeys."""
    lit = np.concatenate([[0], among(fixes.siren, settings.siren_on).cumsum()])
    first, last = movements.pop("first_fix").to_numpy(), movements.pop("last_fix").to_numpy()
    movements["siren"] = 2 * (lit[last + 1] - lit[first]) >= last + 1 - first
    first, counts = first[movements.siren], (last + 1 - first)[movements.siren]
    row, journey = spans(first, counts), np.repeat(np.arange(len(first)), counts)
    once = ~pd.Series(row).duplicated().to_numpy()  # two movements can share the fix at which they were cut
    return fixes.iloc[row[once]].assign(journey=journey[once]).reset_index(drop=True), movements


def _filter_missions(
    fixes: pd.DataFrame, settings: SelectionSettings, network: RoadNetwork
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The filters of Rosenberg and Wiklund, 4.2, and an end at the ping nearest the destination."""
    mission, position = fixes.groupby("journey"), pd.Series(fixes.index)
    on_road = snap(
        network, *to_metres(network.crs, fixes.lat.to_numpy(), fixes.lon.to_numpy()), within_m=_OFF_ROAD_M
    ).found
    moved_m = pd.Series(
        great_circle_m(mission.lat.transform("first"), mission.lon.transform("first"), fixes.lat, fixes.lon)
    )
    destination = fixes.reindex(columns=["dest_lat", "dest_lon"]).groupby(fixes.journey).transform("first")
    to_go_m = pd.Series(great_circle_m(fixes.lat, fixes.lon, destination.dest_lat, destination.dest_lon))
    nearest_m = to_go_m.groupby(fixes.journey).transform("min")
    arrival = (
        position.where((to_go_m <= nearest_m + 25) & (nearest_m <= _ARRIVED_M)).groupby(fixes.journey).transform("min")
    )
    faults = {
        "mission with too few pings": mission.time.transform("size") < settings.mission_min_pings,
        "mission off the roads": pd.Series(on_road).groupby(fixes.journey).transform("mean") < 0.5,
        "before the mission got under way": moved_m.groupby(fixes.journey).cummax() < settings.mission_lead_in_m,
        "after the mission arrived": position > arrival,
    }
    keep, removed = np.ones(len(fixes), dtype=bool), {}
    for reason, fault in faults.items():
        removed[reason] = int((keep & fault).sum())
        keep &= ~fault.to_numpy()
    return fixes[keep], removed
