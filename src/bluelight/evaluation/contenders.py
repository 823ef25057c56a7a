"""A registered version's answers to journeys that it has not learned from."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.evaluation.journeys import on_map
from bluelight.matching.drives import Drives
from bluelight.models.model import Model
from bluelight.models.one_ways import renumbered
from bluelight.network.roads import RoadNetwork
from bluelight.routing.similarity import irlf


class Contender(NamedTuple):
    model: Model
    stand_in: Model | None = None  # the model that it was refitted from, which answers for the journeys of that refit

    @property
    def unseen_after_s(self) -> float:
        return _learned_until_s(self.stand_in or self.model)

    def answers(self, drives: Drives, network: RoadNetwork, *, name: str) -> pd.DataFrame:
        """By journey, `eta_s`, `p10_s`, `p90_s`, `irlf` and `on_map`, each after `name` and a slash.

        The drives were matched on `network`, and are all later than `unseen_after_s`.
        """
        seen = drives.depart_s <= _learned_until_s(self.model)
        parts = [
            _answers(model, drives[rows], network).set_axis(np.flatnonzero(rows))
            for model, rows in ((self.model, ~seen), (self.stand_in, seen))
            if model is not None
        ]
        return pd.concat(parts).sort_index().add_prefix(f"{name}/")


def _learned_until_s(model: Model) -> float:
    return model.trained_until_s or -np.inf


def _answers(model: Model, drives: Drives, network: RoadNetwork) -> pd.DataFrame:
    queries, routes, estimate = model.replay(drives.journeys)
    route_error = np.full(len(drives), np.nan)
    if _has_roads(model, network):
        route_error = irlf(routes, renumbered(drives, model.network, usual_links=model.mapped_links).true_routes)
    columns = {
        "eta_s": estimate.eta_s,
        "p10_s": estimate.quantile_s(0.1),
        "p90_s": estimate.quantile_s(0.9),
        "irlf": route_error,
        "on_map": on_map(model, queries),
    }
    return pd.DataFrame(columns)


def _has_roads(model: Model, network: RoadNetwork) -> bool:
    """Routes are compared link by link, which needs the same road file."""
    own = model.network
    return all(
        np.array_equal(getattr(own, name)[: model.mapped_links], getattr(network, name))
        for name in ("link_from", "link_to", "length_m")
    )
