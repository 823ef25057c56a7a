"""Sums along routes, from which the features are made. One pass over the legs gives them all."""

from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, Records
from bluelight.kernels import inner_kernel
from bluelight.models.best.periods import BLEND_BY_HOUR, Blend
from bluelight.models.best.speeds import BANDS, SpeedFits, Speeds, road_bands
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork
from bluelight.units import HOURS_PER_WEEK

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
        ("stretch", np.uint32, len(_FITS)),
        ("signals", np.int32),
        ("band", np.uint16),
        ("road_type", np.uint16),
    ]
)
_TURN = np.dtype([("delay_s", float, len(_FITS)), ("to_link", np.int32), ("is_sharp", np.int32)])
# A name such as `x_by_s` is the sum of x times seconds.
SUMS = np.dtype(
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


class _Hour(NamedTuple):
    """A slot, and its part of `Blend`."""

    slot: np.uint64
    earlier: np.uint64
    later: np.uint64
    share: float


class LegTables(NamedTuple):
    links: Records
    first_turn: Ints  # by link
    turns: Records
    final: _Factors
    by_gps: _Factors
    blend: Blend
    by_minute: bool


def leg_tables(network: RoadNetwork, fits: SpeedFits) -> LegTables:
    both = (fits.final, fits.by_gps or fits.final)
    final, by_gps = (
        _Factors(np.array(fit.factor, float), np.require(fit.stretch_factor, np.float32, ["C", "W"])) for fit in both
    )
    return LegTables(
        links=_link_records(network, both),
        first_turn=network.turns.first.astype(np.uint32),
        turns=_turn_records(network, both),
        final=final,
        by_gps=by_gps,
        blend=BLEND_BY_HOUR,
        by_minute=bool(fits.final.by_minute),
    )


def _link_records(network: RoadNetwork, fits: tuple[Speeds, Speeds]) -> Records:
    links = np.zeros(network.link_count, _LINK)
    links["pace_s_per_m"] = np.column_stack([fit.pace_s_per_m for fit in fits])
    links["stretch"] = np.column_stack([fit.stretch for fit in fits])
    links["passes"] = fits[_FINAL].passes
    links["log_passes"] = np.log(fits[_FINAL].passes + _RARE_SHARE)
    links["x"], links["y"] = network.midpoints
    links["signals"] = network.signals
    links["road_type"] = network.road_type
    links["band"] = road_bands(network.road_type)
    return links


def _turn_records(network: RoadNetwork, fits: tuple[Speeds, Speeds]) -> Records:
    turns = np.zeros(len(network.turns.to_link), _TURN)
    turns["delay_s"] = np.column_stack([fit.delay_s for fit in fits])
    turns["to_link"] = network.turns.to_link
    turns["is_sharp"] = np.abs(network.turns.angle_deg) > TURN_DEG
    return turns


@inner_kernel
def sum_route(tables: LegTables, legs: Legs, legal_link: Ints, route: int, slot: int, sums: Any) -> None:
    """Add to `sums`, a record of `SUMS`."""
    blend, of_week = tables.blend, slot % HOURS_PER_WEEK
    # numba need not check an unsigned index for a negative value.
    hour = _Hour(
        np.uint64(slot), np.uint64(blend.earlier[of_week]), np.uint64(blend.later[of_week]), blend.share[of_week]
    )
    first, stop = np.uint64(legs.first[route]), np.uint64(legs.first[route + 1])
    length_m = 0.0
    for leg in range(first, stop):
        length_m += legs.to_m[leg] - legs.from_m[leg]
    sums.length_m = length_m
    reached_m = 0.0
    before = len(tables.links)
    for leg in range(first, stop):
        metres = legs.to_m[leg] - legs.from_m[leg]
        link = tables.links[np.uint64(legal_link[leg])]
        _add_times(tables, sums, link, _turn_between(tables, before, legs.link[leg]), metres, hour)
        _add_roads(sums, link, metres, reached_m)
        reached_m += metres
        before = legs.link[leg]


@inner_kernel
def _turn_between(tables: LegTables, before: int, link: int) -> int:
    """-1 where there is none, as into or out of contraflow."""
    found = -1
    if before < len(tables.links):
        for turn in range(tables.first_turn[before], tables.first_turn[before + 1]):
            found = int(np.int64(turn)) if tables.turns[turn].to_link == link else found
    return found


@inner_kernel
def _add_times(tables: LegTables, sums: Any, link: Any, turn: int, metres: float, hour: _Hour) -> None:
    seconds = _moving_s(tables.final, link, _FINAL, metres, hour)
    gps_s = _moving_s(tables.by_gps, link, _BY_GPS, metres, hour)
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
def _moving_s(factors: _Factors, link: Any, fit: int, metres: float, hour: _Hour) -> float:
    """As `Speeds.moving_seconds` gives it."""
    earlier = np.float64(factors.by_stretch[link.stretch[fit], hour.earlier])
    later = np.float64(factors.by_stretch[link.stretch[fit], hour.later])
    local = earlier + hour.share * (later - earlier)
    return metres * link.pace_s_per_m[fit] * factors.by_slot[hour.slot, link.band] * local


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
