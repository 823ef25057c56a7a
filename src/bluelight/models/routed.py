"""A table of queries, read and routed."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from bluelight.arrays import Bools, Floats
from bluelight.models.estimate import Estimate
from bluelight.models.navigation import Navigator
from bluelight.models.off_road import off_road_m
from bluelight.models.queries import Queries
from bluelight.network.routes import Routes
from bluelight.network.wkt import to_linestrings
from bluelight.words import counted

log = logging.getLogger(__name__)
_FAR_OFF_ROAD_M = 50


@dataclass(frozen=True, eq=False)
class RoutedQueries:
    """The ids and statuses are of every row. The queries, routes and estimate are of the `readable` rows."""

    ids: pd.Series
    status: pd.Series
    readable: Bools
    navigator: Navigator
    queries: Queries
    routes: Routes
    estimate: Estimate

    @property
    def trips(self) -> Queries:
        """Another name for `queries`, which programs may rely on."""
        return self.queries

    def by_row(self, values: np.ndarray | ExtensionArray) -> pd.Series:
        """Values of the readable rows, in their places among all rows."""
        return pd.Series(values, index=np.flatnonzero(self.readable)).reindex(self.ids.index)

    def table(self, *, geometry: bool, mean: bool, within_s: float | None, off_road: bool = False) -> pd.DataFrame:
        estimate = self.estimate
        columns = {
            "id": self.ids,
            "eta_s": self.by_row(estimate.eta_s.round(1)),
            "p10_s": self.by_row(estimate.quantile_s(0.1).round(1)),
            "p90_s": self.by_row(estimate.quantile_s(0.9).round(1)),
            "distance_m": self.by_row(self.routes.length_m.round(1)),
            "status": self.status,
        }
        if mean:
            columns["mean_s"] = self.by_row(estimate.mean_s().round(1))
        if within_s is not None:
            columns["chance"] = self.by_row(estimate.chance_within(within_s).round(3))
        if geometry:
            columns["geometry"] = self.by_row(self._geometry())
        from_m, to_m = off_road_m(self.navigator.router.network, self.queries, self.routes)
        if off_road:
            columns["from_off_road_m"] = self.by_row(from_m.round(1))
            columns["to_off_road_m"] = self.by_row(to_m.round(1))
        else:
            _warn_if_far(np.maximum(from_m, to_m))
        return pd.DataFrame(columns)

    def _geometry(self) -> np.ndarray | ExtensionArray:
        if not self.routes.found.any():
            return np.full(len(self.routes), None)
        return pd.array(to_linestrings(self.navigator.router.network, self.routes.for_kernels()), dtype="str")


def _warn_if_far(off_road_m: Floats) -> None:
    far_m = off_road_m[off_road_m > _FAR_OFF_ROAD_M]
    if len(far_m):
        log.warning(
            f"An end lies over {_FAR_OFF_ROAD_M} m off its road in {counted(len(far_m), 'row')}, and the furthest "
            f"{far_m.max():,.0f} m. `predict --off-road` gives each distance."
        )
