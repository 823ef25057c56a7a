"""Sums along routes, from which the features are made. One pass over the legs gives them all."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.models.best.periods import BLEND_BY_HOUR, Blend
from bluelight.models.best.speeds import BANDS, SpeedFits, Speeds, road_bands
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

Records = NDArray[np.void]
_END_M = 400
_RARE_SHARE = 1e-4  # of journeys; keeps the log of no passes finite
_FINAL, _BY_GPS = _FITS = range(2)

# A leg needs most of what is known of its link, and a record is fetched from memory in one go.
_LINK = np.dtype(
    [
        ("pace_s_per_m", float, len(_FITS)),
        ("passes", float),
        ("log_passes", float),
        ("x", float),
        ("y", float),
        ("stretch", np.int32, len(_FITS)),
        ("signals", np.int32),
        ("band", np.int32),
    ]
)
_TURN = np.dtype([("delay_s", float, len(_FITS)), ("to_link", np.int32), ("is_sharp", np.int32)])
# A name such as `x_by_s` is the sum of x times seconds.
_SUMS = np.dtype(
    [
        *((name, float) for name in ("length_m", "route_s", "delay_s", "gps_s", "gps_delay_s", "any_hour_s")),
        *((name, float) for name in ("x_by_s", "y_by_s", "sharp_turns", "signals", "links")),
        *((name, float) for name in ("passes_by_m", "never_driven_m", "log_passes_by_m")),
        *((name, float) for name in ("starting_m", "starting_log_passes_by_m", "ending_m", "ending_log_passes_by_m")),
        ("band_m", float, BANDS),
    ]
)


class _Factors(NamedTuple):
    by_slot: Floats
    by_stretch: Floats


class _Tables(NamedTuple):
    links: Records
    first_turn: Ints  # by link
    turns: Records
    final: _Factors
    by_gps: _Factors
    blend: Blend


class RouteSummer:
    def __init__(self, network: RoadNetwork, fits: SpeedFits) -> None:
        both = (fits.final, fits.by_gps or fits.final)
        factors = [_Factors(*(np.array(each, float) for each in (fit.factor, fit.stretch_factor))) for fit in both]
        self._tables = _Tables(
            links=_link_records(network, both),
            first_turn=network.turns.first.astype(np.int32),
            turns=_turn_records(network, both),
            final=factors[_FINAL],
            by_gps=factors[_BY_GPS],
            blend=BLEND_BY_HOUR,
        )

    def sums(self, routes: Routes, legal_link: Ints, slot: Ints) -> Records:
        """A record for each route, with the fields of `_SUMS`; NaN without a route."""
        sums = np.zeros(len(routes), _SUMS)
        _sum_routes(self._tables, routes.for_kernels(), legal_link, slot, sums)
        sums[~routes.found] = np.nan
        return sums


def _link_records(network: RoadNetwork, fits: tuple[Speeds, Speeds]) -> Records:
    links = np.zeros(network.link_count, _LINK)
    links["pace_s_per_m"] = np.column_stack([fit.pace_s_per_m for fit in fits])
    links["stretch"] = np.column_stack([fit.stretch for fit in fits])
    links["passes"] = fits[_FINAL].passes
    links["log_passes"] = np.log(fits[_FINAL].passes + _RARE_SHARE)
    links["x"], links["y"] = network.midpoints
    links["signals"] = network.signals
    links["band"] = road_bands(network.road_type)
    return links


def _turn_records(network: RoadNetwork, fits: tuple[Speeds, Speeds]) -> Records:
    turns = np.zeros(len(network.turns.to_link), _TURN)
    turns["delay_s"] = np.column_stack([fit.delay_s for fit in fits])
    turns["to_link"] = network.turns.to_link
    turns["is_sharp"] = np.abs(network.turns.angle_deg) > TURN_DEG
    return turns


@lean_kernel
def _sum_routes(tables: _Tables, legs: Legs, legal_link: Ints, slot: Ints, all_sums: Records) -> None:
    for route in range(len(all_sums)):
        sums = all_sums[route]
        first, stop = legs.first[route], legs.first[route + 1]
        for leg in range(first, stop):
            sums.length_m += legs.to_m[leg] - legs.from_m[leg]
        reached_m = 0.0
        for leg in range(first, stop):
            metres = legs.to_m[leg] - legs.from_m[leg]
            link = tables.links[legal_link[leg]]
            turn = _turn_into(tables, legs, leg) if leg > first else -1
            _add_times(tables, sums, link, turn, metres, slot[route])
            _add_roads(sums, link, metres, reached_m)
            reached_m += metres


@inner_kernel
def _turn_into(tables: _Tables, legs: Legs, leg: int) -> int:
    """-1 where there is none, as into or out of contraflow."""
    found = -1
    before = legs.link[leg - 1]
    if before < len(tables.links):
        for turn in range(tables.first_turn[before], tables.first_turn[before + 1]):
            if tables.turns[turn].to_link == legs.link[leg]:
                found = turn
    return found


@inner_kernel
def _add_times(tables: _Tables, sums: Any, link: Any, turn: int, metres: float, slot: int) -> None:
    seconds = _moving_s(tables.final, tables.blend, link, _FINAL, metres, slot)
    gps_s = _moving_s(tables.by_gps, tables.blend, link, _BY_GPS, metres, slot)
    if turn >= 0:
        delay_s = tables.turns[turn].delay_s
        seconds += delay_s[_FINAL]
        gps_s += delay_s[_BY_GPS]
        sums.delay_s += delay_s[_FINAL]
        sums.gps_delay_s += delay_s[_BY_GPS]
        sums.sharp_turns += tables.turns[turn].is_sharp
    sums.route_s += seconds
    sums.gps_s += gps_s
    sums.any_hour_s += metres * link.pace_s_per_m[_FINAL]
    sums.x_by_s += link.x * seconds
    sums.y_by_s += link.y * seconds


@inner_kernel
def _moving_s(factors: _Factors, blend: Blend, link: Any, fit: int, metres: float, slot: int) -> float:
    """As `Speeds.moving_seconds` gives it."""
    hour = slot % HOURS_PER_WEEK
    earlier = factors.by_stretch[link.stretch[fit], blend.earlier[hour]]
    later = factors.by_stretch[link.stretch[fit], blend.later[hour]]
    local = earlier + blend.share[hour] * (later - earlier)
    return metres * link.pace_s_per_m[fit] * factors.by_slot[slot, link.band] * local


@inner_kernel
def _add_roads(sums: Any, link: Any, metres: float, reached_m: float) -> None:
    """`reached_m` is where the leg begins along its route."""
    sums.links += 1
    sums.signals += link.signals
    sums.band_m[link.band] += metres
    sums.passes_by_m += metres * link.passes
    sums.log_passes_by_m += link.log_passes * metres
    if link.passes == 0:
        sums.never_driven_m += metres
    if reached_m < _END_M:
        sums.starting_m += metres
        sums.starting_log_passes_by_m += link.log_passes * metres
    if sums.length_m - (reached_m + metres) < _END_M:
        sums.ending_m += metres
        sums.ending_log_passes_by_m += link.log_passes * metres
