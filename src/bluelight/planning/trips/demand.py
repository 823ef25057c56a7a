"""Where calls arise (4.2.2). The paper's word for a call is a case."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from bluelight.arrays import Floats, Ints, totals
from bluelight.errors import InputError
from bluelight.network.projection import local_crs
from bluelight.planning.positions import places_at, positions_m
from bluelight.settings import Settings

Location = Literal["L1", "L2", "L3"]
_EXPONENT_BOUNDS = (0.05, 5)
_LEAST_CELL_M = 5  # a smaller number is likely to be in kilometres


class _ExpectedCases(NamedTuple):
    crs: str
    cells: Ints  # the column and row of each
    cases: Floats  # by cell


class Demand(Settings):
    """Cases in a cell from its population x: a * x ** b (L1), a * x + b (L2), or as they were counted (L3)."""

    cell_m: float
    power: tuple[float, float]
    linear: tuple[float, float]
    crs: str | None = None  # of the grid
    counted: tuple[tuple[int, int, int], ...] = ()  # column, row and cases

    @classmethod
    def fit(cls, cases: pd.DataFrame, population: pd.DataFrame, *, cell_m: float) -> "Demand":
        if not _LEAST_CELL_M <= cell_m < np.inf:
            raise InputError(f"cells cannot be {cell_m:g} m wide. Give cell_m in metres, such as 500 or 1500.")
        crs = local_crs(population.lat.to_numpy(), population.lon.to_numpy())
        both = np.vstack([_cells_of(population, crs, cell_m), _cells_of(cases, crs, cell_m)])
        cells, cell = np.unique(both, axis=0, return_inverse=True)
        people = totals(cell[: len(population)], population.weight.to_numpy(), len(cells))
        case_counts = np.bincount(cell[len(population) :], minlength=len(cells))
        if len(np.unique(people[people > 0])) < 3:
            raise InputError(f"the population covers fewer than three cells of {cell_m:g} m. Choose smaller cells.")
        counted = np.column_stack([cells, case_counts])[case_counts > 0]
        return cls(
            cell_m=cell_m,
            power=_fit_power(people, case_counts),
            linear=tuple(np.polyfit(people, case_counts, 1)),
            crs=crs,
            counted=tuple(tuple(row) for row in counted.tolist()),
        )

    def draw(
        self, count: int, population: pd.DataFrame | None, location: Location, rng: np.random.Generator
    ) -> pd.DataFrame:
        """`lat` and `lon`, uniform within each case's cell."""
        expected = self._as_counted() if location == "L3" else self._from_population(population, location)
        total = expected.cases.sum()
        if not total > 0:
            raise InputError(
                f"{location} expects no case in any cell of this population. Use L1, or fit a model to it."
            )
        cell = rng.choice(len(expected.cells), count, p=expected.cases / total)
        within_cell = rng.random((count, 2))
        x, y = ((expected.cells[cell] + within_cell) * self.cell_m).T
        return places_at(expected.crs, x, y)

    def _as_counted(self) -> _ExpectedCases:
        if not self.counted or self.crs is None:
            raise InputError("L3 needs counted cases, which the paper's preset has none of. Fit a model, or use L1.")
        counted = np.array(self.counted)
        return _ExpectedCases(self.crs, cells=counted[:, :2], cases=counted[:, 2].astype(float))

    def _from_population(self, population: pd.DataFrame | None, location: Location) -> _ExpectedCases:
        if population is None or population.empty:
            raise InputError(
                f"{location} needs the population. Give --population, or ingest it with --kind population."
            )
        crs = self.crs or local_crs(population.lat.to_numpy(), population.lon.to_numpy())
        cells, cell = np.unique(_cells_of(population, crs, self.cell_m), axis=0, return_inverse=True)
        people = totals(cell, population.weight.to_numpy(), len(cells))
        if location == "L1":
            a, b = self.power
            return _ExpectedCases(crs, cells, cases=a * people**b)
        a, b = self.linear
        return _ExpectedCases(crs, cells, cases=np.maximum(a * people + b, 0))


def _cells_of(places: pd.DataFrame, crs: str, cell_m: float) -> Ints:
    return (positions_m(crs, places) // cell_m).astype(np.int64)


def _fit_power(people: Floats, cases: Ints) -> tuple[float, float]:
    """The a and b of a * people ** b, by least squares. Given b, a has a closed form, so only b is searched for."""
    most_people = people.max()
    scaled = people / most_people  # so that high powers stay small

    def best_factor(powers: Floats) -> float:
        return float(powers @ cases / (powers @ powers))

    def squared_error(b: float) -> float:
        powers = scaled**b
        return float(((best_factor(powers) * powers - cases) ** 2).sum())

    b = optimize.minimize_scalar(squared_error, bounds=_EXPONENT_BOUNDS, method="bounded").x
    a = best_factor(scaled**b) / most_people**b
    return a, b
