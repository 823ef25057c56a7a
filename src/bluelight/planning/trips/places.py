"""Which station and hospital a case goes to (4.2.3). Distances are straight lines."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.network.projection import great_circle_m
from bluelight.settings import Settings

_LEAST_CASES_PER_BAND = 300


def distances_m(cases: pd.DataFrame, sites: pd.DataFrame) -> Floats:
    """By case and site."""
    case_lat = cases.lat.to_numpy()[:, None]
    case_lon = cases.lon.to_numpy()[:, None]
    return great_circle_m(case_lat, case_lon, sites.lat.to_numpy(), sites.lon.to_numpy())


class Ranks(Settings):
    """The chance that a case goes to its k-th nearest site, by band of the distance to the nearest."""

    band_edges_m: tuple[float, ...] = ()
    chances: tuple[tuple[float, ...], ...] = ((1.0,),)

    @classmethod
    def fit(cls, distance_m: Floats, chosen: Ints, *, bands: int = 1) -> "Ranks":
        """`distance_m` is by case and site. Bands hold equal numbers of cases."""
        bands = max(1, min(bands, len(chosen) // _LEAST_CASES_PER_BAND))
        nearest_m = distance_m.min(axis=1)
        edges_m = np.unique(np.quantile(nearest_m, np.arange(1, bands) / bands))
        band = np.searchsorted(edges_m, nearest_m)
        chosen_m = distance_m[np.arange(len(chosen)), chosen]
        rank = (distance_m < chosen_m[:, None]).sum(axis=1)

        counts = np.zeros((len(edges_m) + 1, rank.max() + 1))
        np.add.at(counts, (band, rank), 1)
        counts[counts.sum(axis=1) == 0, 0] = 1  # in a band with no cases, the nearest site is chosen
        chances = counts / counts.sum(axis=1, keepdims=True)
        return cls(band_edges_m=tuple(edges_m), chances=tuple(tuple(row) for row in chances))

    def draw(self, distance_m: Floats, rng: np.random.Generator) -> Ints:
        """A site for each case."""
        case_count, site_count = distance_m.shape
        band = np.searchsorted(self.band_edges_m, distance_m.min(axis=1))
        cumulative_chances = np.cumsum(self.chances, axis=1)[band]
        rank = (rng.random((case_count, 1)) > cumulative_chances).sum(axis=1)
        rank = np.minimum(rank, site_count - 1)  # the chances may have been fitted where there were more sites
        nearest_first = np.argsort(distance_m, axis=1, kind="stable")
        return nearest_first[np.arange(case_count), rank]
