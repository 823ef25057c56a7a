"""The places of a synthetic ambulance service: its stations, its hospitals and the people whom it serves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.network.snapping import SnappedPoints
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.journeys import rounded_degrees

_FAR_APART_M = 5000.0  # a site further than this from the others is no more likely for it
_SPACING_POWER = 4
_SQUARE_M = 200
_RESIDENTS_PER_ADDRESS = 60


@dataclass(frozen=True, eq=False)
class Service:
    """Stations and hospitals, as positions in `Fleet.addresses`."""

    fleet: Fleet
    stations: Ints
    hospitals: Ints

    @classmethod
    def over(cls, fleet: Fleet, *, stations: int = 12, hospitals: int = 3) -> "Service":
        """Each site is drawn where there is demand and no site yet."""
        rng = np.random.default_rng([fleet.seed, 2])
        x, y = fleet.address_xy.T
        to_nearest_site_m = np.full(len(fleet.addresses), _FAR_APART_M)
        sites = []
        for _ in range(min(stations + hospitals, len(fleet.addresses))):
            chance = fleet.demand * to_nearest_site_m**_SPACING_POWER
            site = rng.choice(len(chance), p=chance / chance.sum())
            sites.append(site)
            to_nearest_site_m = np.minimum(to_nearest_site_m, np.hypot(x - x[site], y - y[site]))
        return cls(fleet, stations=np.array(sites[hospitals:]), hospitals=np.array(sites[:hospitals]))

    def places(self, address: Ints) -> SnappedPoints:
        link = self.fleet.addresses[address]
        return SnappedPoints.on_links(link, self.fleet.network.length_m[link] / 2)

    def degrees(self, address: Ints) -> tuple[Floats, Floats]:
        x, y = self.fleet.address_xy[address].T
        return rounded_degrees(self.fleet.network, x, y)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "stations": self._site_table(self.stations, prefix="S"),
            "hospitals": self._site_table(self.hospitals, prefix="H"),
            "population": self._population_table(),
        }

    def _site_table(self, sites: Ints, *, prefix: str) -> pd.DataFrame:
        lat, lon = self.degrees(sites)
        return pd.DataFrame({"id": [f"{prefix}{number + 1}" for number in range(len(sites))], "lat": lat, "lon": lon})

    def _population_table(self) -> pd.DataFrame:
        """Residents by square, each square placed at one of its addresses."""
        fleet = self.fleet
        _, address, square = np.unique(fleet.address_xy // _SQUARE_M, axis=0, return_index=True, return_inverse=True)
        # People live less centrally than they fall ill.
        weight = np.bincount(square, fleet.demand / np.sqrt(fleet.calls_per_m))
        population = np.ceil(_RESIDENTS_PER_ADDRESS * len(fleet.addresses) * weight / weight.sum()).astype(int)
        lat, lon = self.degrees(address)
        return pd.DataFrame({"id": np.arange(1, len(address) + 1), "population": population, "lat": lat, "lon": lon})
