"""A synthetic service whose vehicles make whole trips, and the continuous trace that they leave.

None of it comes from the trip models: calls gather in the centre and go to the quickest free vehicle, times are the
hidden traffic's, and stops are log-normal.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Ints, spans
from bluelight.files.times import from_epoch_seconds, hour_of_week
from bluelight.network.projection import to_degrees
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.reach import ShortestPathTrees
from bluelight.routing.router import Costs
from bluelight.synthetic.avls import FIX_INTERVAL_S, motion
from bluelight.synthetic.fleet import Fleet, Runs
from bluelight.units import MPS_PER_KMH

_CONVEYED = 0.68
_NO_SIREN_PACE = 1.4


@dataclass(frozen=True, eq=False)
class Service:
    """Stations and hospitals, as positions in `Fleet.addresses`."""

    fleet: Fleet
    stations: Ints
    hospitals: Ints

    @classmethod
    def over(cls, fleet: Fleet, *, stations: int = 12, hospitals: int = 3) -> "Service":
        """Each site is drawn where there is demand and no site yet."""
        rng, sites = np.random.default_rng([fleet.seed, 2]), []
        apart_m = np.full(len(fleet.addresses), 1e9)
        for _ in range(min(stations + hospitals, len(fleet.addresses))):
            chance = fleet.demand * np.minimum(apart_m, 5000) ** 4
            sites.append(rng.choice(len(chance), p=chance / chance.sum()))
            apart_m = np.minimum(apart_m, np.hypot(*(fleet.address_xy - fleet.address_xy[sites[-1]]).T))
        return cls(fleet, np.array(sites[hospitals:]), np.array(sites[:hospitals]))

    def places(self, address: Ints) -> SnappedPoints:
        link = self.fleet.addresses[address]
        return SnappedPoints.on_links(link, self.fleet.network.length_m[link] / 2)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Stations, hospitals, and residents by 200 m square. People live less centrally than they fall ill."""
        fleet, tables = self.fleet, {}

        def located(xy: np.ndarray, **columns: object) -> pd.DataFrame:
            lat, lon = to_degrees(fleet.network.crs, *xy.T)
            return pd.DataFrame({**columns, "lat": lat.round(6), "lon": lon.round(6)})

        for kind, sites in (("stations", self.stations), ("hospitals", self.hospitals)):
            tables[kind] = located(
                fleet.address_xy[sites], id=[f"{kind[0].upper()}{number + 1}" for number in range(len(sites))]
            )
        _, example, square = np.unique(fleet.address_xy // 200, axis=0, return_index=True, return_inverse=True)
        residents = np.bincount(square, fleet.demand / np.sqrt(0.3 + fleet.traffic.central[fleet.addresses]))
        population = np.ceil(60 * len(fleet.addresses) * residents / residents.sum()).astype(int)
        return tables | {
            "population": located(fleet.address_xy[example], id=np.arange(1, len(example) + 1), population=population)
        }

    def drive_trips(self, month: pd.Period, count: int, rng: np.random.Generator) -> tuple[Runs, pd.DataFrame]:
        """Movements as they were driven, and as a table. Calls that find every vehicle busy are left out."""
        fleet = self.fleet
        called_s, scene = fleet.departures(month, count, rng), rng.choice(len(fleet.addresses), count, p=fleet.demand)
        trees = ShortestPathTrees(fleet.router, Costs(fleet.traffic.free_s))
        from_station_s, from_hospital_s = (
            np.nan_to_num(trees.times(self.places(sites), self.places(scene)), nan=1e6)
            for sites in (self.stations, self.hospitals)
        )
        hospital = (from_hospital_s * rng.lognormal(0, 0.35, from_hospital_s.shape)).argmin(axis=0)
        conveyed = rng.random(count) < _CONVEYED
        stop_s = rng.lognormal(np.log([[1100], [900]]), 0.5, (2, count)).clip(150, 5400)
        free_s, station = np.zeros(len(self.stations)), np.full(count, -1)
        for call in range(count):
            choice = np.where(free_s <= called_s[call], from_station_s[:, call], np.inf)
            if choice.min() < 1e6:
                station[call] = choice.argmin()
                away_s = from_station_s[station[call], call] + conveyed[call] * from_hospital_s[hospital[call], call]
                free_s[station[call]] = called_s[call] + 8 * away_s + stop_s[:, call].sum() + 900  # surely home by then
        served = np.flatnonzero(station >= 0)
        legs = 2 + conveyed[served]
        trip, step = np.repeat(served, legs), spans(0 * legs, legs)
        stops = np.column_stack(
            [
                self.stations[station],
                scene,
                np.where(conveyed, self.hospitals[hospital], self.stations[station]),
                self.stations[station],
            ]
        )
        pattern = np.where(conveyed, "sphs", "sps")[trip]
        leg = np.array([name[at : at + 2] for name, at in zip(pattern, step, strict=True)])
        siren = (leg == "sp") | ((leg == "ph") & (rng.random(len(leg)) < 0.3))
        routes = fleet.routes(self.places(stops[trip, step]), self.places(stops[trip, step + 1]), crew=station[trip])
        expected = fleet.traffic.expected(
            routes, hour_of_week(called_s[trip], fleet.timezone) + 0.5, np.zeros(len(trip), dtype=bool)
        )
        moving_s, wait_s = fleet.traffic.drive(routes, *expected, np.where(siren, 1, _NO_SIREN_PACE), rng)
        duration_s = np.nan_to_num(routes.total(moving_s + wait_s))
        pause_s = np.where(np.char.endswith(leg, "s"), np.nan, stop_s[np.minimum(step, 1), trip].round())
        busy_s = pd.Series(np.ceil(duration_s / FIX_INTERVAL_S) * FIX_INTERVAL_S + np.nan_to_num(pause_s))
        depart_s = called_s[trip] + (busy_s.groupby(trip).cumsum() - busy_s).to_numpy()
        table = pd.DataFrame(
            {
                "trip": [f"{month}-{number}" for number in trip],
                "pattern": pattern,
                "leg": leg,
                "callsign": [f"Z{1 + number}" for number in station[trip]],
            }
        )
        table = table.assign(
            depart=from_epoch_seconds(depart_s),
            duration_s=duration_s.round(1),
            length_m=routes.length_m.round(1),
            stop_s=pause_s,
            siren=siren,
        )
        for name, address in (("from", stops[trip, step]), ("to", stops[trip, step + 1])):
            table[f"{name}_lat"], table[f"{name}_lon"] = np.round(
                to_degrees(fleet.network.crs, *fleet.address_xy[address].T), 6
            )
        sound = pd.Series(routes.length_m > 0).groupby(trip).transform("all").to_numpy()
        kept = routes.legs_of(sound)
        runs = Runs(
            table.assign(depart_s=depart_s)[sound].reset_index(drop=True), routes[sound], moving_s[kept], wait_s[kept]
        )
        return runs, table[sound].reset_index(drop=True)


def report_trace(fleet: Fleet, runs: Runs, rng: np.random.Generator) -> pd.DataFrame:
    """A trace like Žilina's: no incidents, a siren flag, and silence while the engine is off."""
    counts = np.ceil(runs.actual_s / FIX_INTERVAL_S).astype(np.int64) + 1
    run, elapsed_s = np.repeat(np.arange(len(counts)), counts), spans(0 * counts, counts) * FIX_INTERVAL_S
    x, y, speed_mps, _ = motion(fleet.network, runs, run, np.minimum(elapsed_s, runs.actual_s[run]))
    lat, lon = to_degrees(fleet.network.crs, x + rng.normal(0, 4, len(x)), y + rng.normal(0, 4, len(x)))
    speed_kmh = np.round(speed_mps / MPS_PER_KMH) * ((elapsed_s > 0) & (elapsed_s < runs.actual_s[run]))
    movement = runs.table.iloc[run].reset_index(drop=True)
    rows = {
        "time": from_epoch_seconds(movement.depart_s.to_numpy() + elapsed_s),
        "callsign": movement.callsign,
        "lat": lat.round(6),
        "lon": lon.round(6),
    }
    return pd.DataFrame(
        {**rows, "speed_kmh": speed_kmh.astype(int), "siren": np.where(movement.siren, "on", "off")}
    ).sort_values("time", kind="stable")
