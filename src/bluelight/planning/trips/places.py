"""Where calls arise (4.2.2), and which station and hospital they go to (4.2.3). Distances are straight lines."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize

from bluelight.arrays import Floats, Ints, totals
from bluelight.errors import InputError
from bluelight.network.projection import great_circle_m, local_crs, to_degrees, to_metres
from bluelight.settings import Settings

Location = Literal["L1", "L2", "L3"]
_CASES_PER_BAND = 300


def _cells(crs: str, cell_m: float, points: pd.DataFrame) -> Ints:
    return (np.column_stack(to_metres(crs, points.lat.to_numpy(), points.lon.to_numpy())) // cell_m).astype(np.int64)


class Demand(Settings):
    """Cases in a cell from its population x: a * x ** b (L1), a * x + b (L2), or as they were counted (L3)."""

    cell_m: float
    power: tuple[float, float]
    linear: tuple[float, float]
    crs: str | None = None  # of the grid
    counted: tuple[tuple[int, int, int], ...] = ()  # column, row and cases

    @classmethod
    def fit(cls, cases: pd.DataFrame, population: pd.DataFrame, *, cell_m: float) -> "Demand":
        crs = local_crs(population.lat.to_numpy(), population.lon.to_numpy())
        cells, cell = np.unique(
            np.vstack([_cells(crs, cell_m, each) for each in (population, cases)]), axis=0, return_inverse=True
        )
        x, y = (
            totals(cell[: len(population)], population.weight.to_numpy(), len(cells)),
            np.bincount(cell[len(population) :], minlength=len(cells)),
        )
        if len(np.unique(x[x > 0])) < 3:
            raise InputError(f"the population covers fewer than three cells of {cell_m:g} m. Choose smaller cells.")
        scale = x.max()

        def fitted(b: float) -> tuple[float, float]:
            shape = (x / scale) ** b
            a = shape @ y / (shape @ shape)
            return float(((a * shape - y) ** 2).sum()), a / scale**b

        b = optimize.minimize_scalar(lambda b: fitted(b)[0], bounds=(0.05, 5), method="bounded").x
        counted = tuple(map(tuple, np.column_stack([cells, y])[y > 0].tolist()))
        return cls(cell_m=cell_m, power=(fitted(b)[1], b), linear=tuple(np.polyfit(x, y, 1)), crs=crs, counted=counted)

    def draw(
        self, count: int, population: pd.DataFrame | None, location: Location, rng: np.random.Generator
    ) -> pd.DataFrame:
        """`lat` and `lon`, uniform within each case's cell."""
        if location == "L3":
            if not self.counted or self.crs is None:
                raise InputError(
                    "L3 needs counted cases, which the paper's preset has none of. Fit a model, or use L1."
                )
            crs, cells, expected = self.crs, np.array(self.counted)[:, :2], np.array(self.counted, dtype=float)[:, 2]
        elif population is None:
            raise InputError(
                f"{location} needs the population. Give --population, or ingest it with --kind population."
            )
        else:
            crs = self.crs or local_crs(population.lat.to_numpy(), population.lon.to_numpy())
            cells, cell = np.unique(_cells(crs, self.cell_m, population), axis=0, return_inverse=True)
            x = totals(cell, population.weight.to_numpy(), len(cells))
            expected = (
                self.power[0] * x ** self.power[1]
                if location == "L1"
                else np.maximum(self.linear[0] * x + self.linear[1], 0)
            )
        if not expected.sum() > 0:
            raise InputError(
                f"{location} expects no case in any cell of this population. Use L1, or fit a model to it."
            )
        xy = (cells[rng.choice(len(cells), count, p=expected / expected.sum())] + rng.random((count, 2))) * self.cell_m
        return pd.DataFrame(np.column_stack(to_degrees(crs, *xy.T)), columns=["lat", "lon"])


def distances_m(cases: pd.DataFrame, sites: pd.DataFrame) -> Floats:
    return great_circle_m(
        cases.lat.to_numpy()[:, None], cases.lon.to_numpy()[:, None], sites.lat.to_numpy(), sites.lon.to_numpy()
    )


class Ranks(Settings):
    """The chance that a case goes to its k-th nearest site, by band of the distance to the nearest."""

    band_edges_m: tuple[float, ...] = ()
    chances: tuple[tuple[float, ...], ...] = ((1.0,),)

    @classmethod
    def fit(cls, distance_m: Floats, chosen: Ints, *, bands: int = 1) -> "Ranks":
        """`distance_m` is by case and site. Bands hold equal numbers of cases."""
        nearest_m, bands = distance_m.min(axis=1), max(1, min(bands, len(chosen) // _CASES_PER_BAND))
        edges_m = np.unique(np.quantile(nearest_m, np.arange(1, bands) / bands))
        rank = (distance_m < distance_m[np.arange(len(chosen)), chosen][:, None]).sum(axis=1)
        counts = np.zeros((len(edges_m) + 1, rank.max() + 1))
        np.add.at(counts, (np.searchsorted(edges_m, nearest_m), rank), 1)
        counts[counts.sum(axis=1) == 0, 0] = 1
        return cls(band_edges_m=tuple(edges_m), chances=tuple(map(tuple, counts / counts.sum(axis=1, keepdims=True))))

    def draw(self, distance_m: Floats, rng: np.random.Generator) -> Ints:
        cumulative = np.cumsum(self.chances, axis=1)[np.searchsorted(self.band_edges_m, distance_m.min(axis=1))]
        rank = np.minimum((rng.random((len(distance_m), 1)) > cumulative).sum(axis=1), distance_m.shape[1] - 1)
        return np.argsort(distance_m, axis=1, kind="stable")[np.arange(len(rank)), rank]
