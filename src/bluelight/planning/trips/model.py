"""All of the paper's models together: fitted to a service's trips, or as published."""

from pathlib import Path

from pydantic import ValidationError

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import write_text
from bluelight.planning.trips import paper
from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.demand import Demand
from bluelight.planning.trips.places import Ranks
from bluelight.settings import Settings

FORMAT_VERSION = 1
PATTERNS = ("sps", "sphs")  # a trip's stops: s is the station, p the patient and h a hospital
MOVEMENTS = ("sps_sp", "sps_ps", "sphs_sp", "sphs_ph", "sphs_hs")  # a pattern, and one of its legs
STOPS = ("sps_sp", "sphs_sp", "sphs_ph")  # by the movement that each follows
DAYS_PER_MONTH = 365.25 / 12


class TripModel(Settings):
    format_version: int = FORMAT_VERSION
    timezone: str = "UTC"
    trips_per_month: dict[str, float]  # by pattern; only sps and sphs are generated
    demand: Demand
    stations: Ranks = Ranks()
    hospitals: Ranks = Ranks()
    hospitals_by_nearest: dict[str, Ranks] = {}  # noqa: RUF012
    travel: dict[str, TravelCurve]
    stops: dict[str, StopTimes]
    by_hour: tuple[float, ...] = (1.0,) * 24  # relative rates of starting, like the next two
    by_weekday: tuple[float, ...] = (1.0,) * 7
    by_month: tuple[float, ...] = (1.0,) * 12

    @property
    def conveyed_share(self) -> float:
        return self.trips_per_month["sphs"] / sum(self.trips_per_month[pattern] for pattern in PATTERNS)

    @classmethod
    def paper(cls, *, cell_m: int = 1500, timezone: str = "UTC") -> "TripModel":
        """As published. Ranks and start times are only in its figures, so here they are nearest and flat."""
        if cell_m not in paper.DEMAND_BY_CELL_M:
            published = ", ".join(map(str, paper.DEMAND_BY_CELL_M))
            raise InputError(
                f"the paper has no parameters for cells of {cell_m} m. Choose cell_m from {published}, or fit a model."
            )
        return cls(
            timezone=timezone,
            trips_per_month=paper.TRIPS_PER_MONTH,
            demand=paper.DEMAND_BY_CELL_M[cell_m],
            travel=paper.TRAVEL_CURVES,
            stops=paper.STOP_TIMES,
        )

    def save(self, path: str | Path) -> None:
        write_text(Path(path), self.model_dump_json(indent=1) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> "TripModel":
        require_file(Path(path))
        try:
            model = cls.model_validate_json(Path(path).read_bytes())
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{path}: not a trip model that this Bluelight reads ({first['loc']}: {first['msg']}). Make "
                "one with `bluelight trips fit`."
            ) from None
        if model.format_version > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format {model.format_version}, and this Bluelight reads up to "
                f"{FORMAT_VERSION}. Upgrade Bluelight."
            )
        return model
