"""Synthetic journeys as they truly happened."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.files.times import from_epoch_seconds
from bluelight.network.projection import to_degrees
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints

FIX_INTERVAL_S = 15
_MIN_LEG_S = 1e-9


class Motion(NamedTuple):
    x: Floats
    y: Floats
    speed_mps: Floats
    heading_deg: Floats


@dataclass(frozen=True, eq=False)
class TrueJourneys:
    table: pd.DataFrame  # callsign, depart_s, and whatever else the log will report
    routes: Routes
    moving_s: Floats  # by leg, like the next
    wait_s: Floats

    def __getitem__(self, rows: Bools) -> "TrueJourneys":
        legs = self.routes.legs_of(rows)
        table = self.table[rows].reset_index(drop=True)
        return TrueJourneys(table, self.routes[rows], self.moving_s[legs], self.wait_s[legs])

    @property
    def actual_s(self) -> Floats:
        return self.routes.total(self.moving_s + self.wait_s)

    @property
    def fix_counts(self) -> Ints:
        """The fixes of each journey, from its departure to the first one after its arrival."""
        return np.ceil(self.actual_s / FIX_INTERVAL_S).astype(np.int64) + 1

    def motion(self, network: RoadNetwork, journey: Ints, elapsed_s: Ints) -> Motion:
        """A vehicle drives each leg steadily, then waits at its end. Before or after its journey, it stands."""
        routes = self.routes
        actual_s = self.actual_s[journey]
        clock_s = np.concatenate([[0.0], np.cumsum(self.moving_s + self.wait_s)])
        moment_s = clock_s[routes.first[journey]] + elapsed_s.clip(0, actual_s)
        leg = np.minimum(np.searchsorted(clock_s, moment_s, side="right"), routes.first[journey + 1]) - 1
        moving_s = np.maximum(self.moving_s[leg], _MIN_LEG_S)
        share = (moment_s - clock_s[leg]) / moving_s
        link = routes.link[leg]
        offset_m = routes.from_m[leg] + share.clip(0, 1) * routes.leg_m[leg]
        x, y = network.position(link, offset_m)
        east, north = network.direction(link, offset_m)
        moving = (elapsed_s > 0) & (elapsed_s < actual_s) & (share < 1)
        speed_mps = np.where(moving, routes.leg_m[leg] / moving_s, 0.0)
        return Motion(x, y, speed_mps, heading_deg=np.degrees(np.arctan2(east, north)))

    def truth(self, network: RoadNetwork) -> pd.DataFrame:
        """Each response as a query, with its true time and route. `expected_s` is that route's time without luck."""
        origins, destinations = SnappedPoints.ends_of(self.routes)
        from_lat, from_lon = _degrees_of(network, origins)
        to_lat, to_lon = _degrees_of(network, destinations)
        labels = self.table[["incident_id", "callsign", "vehicle_type", "category"]]
        return labels.rename(columns={"incident_id": "id"}).assign(
            depart=from_epoch_seconds(self.table.depart_s.to_numpy()).strftime("%Y-%m-%dT%H:%M:%SZ"),
            from_lat=from_lat,
            from_lon=from_lon,
            to_lat=to_lat,
            to_lon=to_lon,
            actual_s=self.actual_s.round(1),
            expected_s=self.table.expected_s.round(1),
            geometry=self.routes.to_wkt(network),
        )


def rounded_degrees(network: RoadNetwork, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes as the files give them, to about a tenth of a metre."""
    lat, lon = to_degrees(network.crs, x, y)
    return lat.round(6), lon.round(6)


def _degrees_of(network: RoadNetwork, places: SnappedPoints) -> tuple[Floats, Floats]:
    x, y = network.position(places.link[:, 0], places.offset_m[:, 0])
    return rounded_degrees(network, x, y)
