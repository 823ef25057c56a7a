"""A model as the service holds it. A request keeps the one that it began with, whatever takes its place meanwhile."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from bluelight.matching.matcher import Matcher
from bluelight.models.model import Model
from bluelight.models.pairs import Moment
from bluelight.models.warm import WarmModel
from bluelight.service.map.tiles import RoadTiles
from bluelight.service.replies import Refusal
from bluelight.service.streets import Streets

_EPOCH_SECONDS = re.compile(r"\d{9,10}(\.\d+)?")
_YEARS = range(1971, 2200)


@dataclass(frozen=True, eq=False)
class Loaded:
    """What stays the same when a road is closed."""

    model: Model
    version: str

    @cached_property
    def streets(self) -> Streets:
        return Streets(self.model)

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.model.network)

    @cached_property
    def tiles(self) -> RoadTiles:
        return RoadTiles(self.model.network)


@dataclass(frozen=True, eq=False)
class Served:
    loaded: Loaded
    warm: WarmModel
    closures: dict[str, dict[str, object]]  # by name

    @property
    def model(self) -> Model:
        return self.loaded.model

    def moment(self, depart: str | None, vehicle_type: str | None) -> Moment:
        return self.warm.moment(None if depart in (None, "now") else _parse_time(depart), vehicle_type)


def _parse_time(text: str) -> datetime:
    try:
        if _EPOCH_SECONDS.fullmatch(text):
            time = datetime.fromtimestamp(float(text), UTC)
        else:
            time = datetime.fromisoformat(text)
        if time.year in _YEARS:
            return time
    except ValueError:
        pass
    raise Refusal("InvalidValue", "depart is not a time. Write it as 2024-03-01T08:30, or as seconds since 1970.")
