"""Speeds, durations, bearings, flags and positions, as trackers and people write them."""

import re
from functools import partial

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.values.conventions import Judge, Signs
from bluelight.files.values.numbers import parse_numbers
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH

# By each spelling of a unit, in lower case and with no spaces, how many metres a second or seconds it is.
MPS_PER = {
    **dict.fromkeys(("mph", "mi/h", "mi/hr", "milesperhour"), MPS_PER_MPH),
    **dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr", "km/t"), MPS_PER_KMH),
    **dict.fromkeys(("m/s", "mps", "m/sec"), 1.0),
    **dict.fromkeys(("knots", "knot", "kn", "kt", "kts"), 1852 / 3600),
}
SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
_UNKNOWN_SPEEDS = (-1, -99, -999, -9999, 999, 999.9, 9999, 65535)
_UNKNOWN_BEARINGS = (-1, -999, -9999, 511, 999, 999.9, 9999, 65535)
_AT_REST = ("stopped", "stationary", "parked", "idle")
_COMPASS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")
_COMPASS_WORDS = {"north": "n", "east": "e", "south": "s", "west": "w"}
# A and V are NMEA's words for a fix that is active or void.
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "valid", "ok", "a", "2d", "3d", "dgps"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "off", "invalid", "v", "void", "no fix"), 0.0),
}
_COORDINATE = r"([+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?(?: ?°? ?[NSEW])?)"
_EAST_FIRST = rf'(?i)(?:POINT ?Z? ?\(|"coordinates": ?\[) ?{_COORDINATE}[, ]+{_COORDINATE}'
_NORTH_FIRST = rf"(?:^[(\[]?|\() ?{_COORDINATE}°?[,; ]+{_COORDINATE}°?(?:, ?-?[\d.]+)? ?[)\]]?$"


def parse_speeds_mph(cells: pd.Series, judge: Judge, *, unit: str | None, place: str) -> tuple[pd.Series, pd.Series]:
    """With whether each cell stands for an unknown speed. `unit` is that of bare numbers."""
    number, own_mps = parse_numbers(cells), pd.Series(np.nan, index=cells.index)
    words = _lower(cells[number.isna()])
    if (words != "").any():
        digits, own_mps[words.index] = split_units(words, MPS_PER)
        number[words.index] = parse_numbers(digits).mask(words.isin(_AT_REST), 0)
    is_unknown = number.isin(_UNKNOWN_SPEEDS)
    if unit is None:
        is_bare = own_mps.isna() & (number != 0) & number.notna() & ~is_unknown
        unit = judge.decide("unit", Signs({"bare": is_bare.sum()}), partial(_any_unit, place=place), meanwhile="mph")
    mph_per_unit = own_mps.fillna(MPS_PER[unit]) / MPS_PER_MPH
    return (number * mph_per_unit).mask(is_unknown), is_unknown


def _any_unit(signs: Signs, *, place: str) -> str:
    """Any will do for a column in which every speed but zero names its own."""
    if signs.counts["bare"]:
        raise InputError(
            f"{place}: its speed column names no unit. Set avls.speed_unit (or --speed-unit) to mph, km/h, m/s "
            "or knots."
        )
    return "mph"


def split_units(text: pd.Series, units: dict[str, float]) -> tuple[pd.Series, pd.Series]:
    """Each cell without a unit that ends it, and that unit's size. NaN where it has none."""
    parts = text.str.extract(r"^([^a-z]*\d) ?([a-z][a-z/ ]*)\.?$")
    size = parts[1].str.replace(" ", "").map(units).astype(float)
    return text.mask(size.notna(), parts[0]), size


def clock_seconds(text: pd.Series) -> pd.Series:
    """Of durations such as 0:25:00. With one colon it could be hours or minutes, so that gives NaN."""
    parts = text.str.extract(r"^([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])$").astype(float)
    return 3600 * parts[0] + 60 * parts[1] + parts[2]


def parse_bearings(cells: pd.Series, judge: Judge) -> tuple[pd.Series, pd.Series]:
    """Degrees, with whether each cell stands for an unknown bearing."""
    degrees = parse_numbers(cells)
    words = _lower(cells[degrees.isna()])
    if (words != "").any():
        for word, letter in _COMPASS_WORDS.items():
            words = words.str.replace(word, letter)
        points = words.str.replace("[ -]", "", regex=True).map(
            {name: 22.5 * step for step, name in enumerate(_COMPASS)}
        )
        degrees[words.index] = points.fillna(parse_numbers(words.str.replace(r" ?deg(rees)?$", "", regex=True)))
    is_negative = degrees.between(-180, 0, inclusive="left")
    signs = Signs({"over 180": (degrees > 180).sum()} | dict.fromkeys(degrees[is_negative].unique()[:2], 1))
    if judge.decide("range", signs, _counts_from_minus_180, meanwhile=False):
        degrees = degrees.mask(is_negative, degrees + 360)
    is_unknown = degrees.isin(_UNKNOWN_BEARINGS)
    return degrees.mask(is_unknown), is_unknown


def _counts_from_minus_180(signs: Signs) -> bool:
    """The other signs are negative bearings. If all are the same, that stands for an unknown one."""
    negatives = signs.counts.keys() - {"over 180"}
    return len(negatives) > 1 and not signs.counts["over 180"]


def parse_flags(cells: pd.Series) -> pd.Series:
    """1 for yes, and 0 for no."""
    codes, distinct = pd.factorize(_lower(cells))
    words = pd.Series(distinct, dtype="str")
    number = parse_numbers(words)
    flags = words.map(_FLAGS).astype(float).fillna((number != 0).astype(float).where(number.notna()))
    return flags.iloc[codes].set_axis(cells.index)


def parse_pairs(cells: pd.Series, *, heading: str) -> tuple[pd.Series, pd.Series]:
    """(lat, lon) from one cell. WKT and GeoJSON put longitude first, and a bare pair does if `heading` says so."""
    lon_first = re.search("(?i)(lon|lng).*lat", heading) is not None
    states_order = lon_first or re.search("(?i)lat.*(lon|lng)", heading) is not None
    text = cells.astype("str").fillna("")
    east_first = text.str.extract(_EAST_FIRST)
    # 51,5 may be one number, and tools list a pair in square brackets in either order.
    is_doubtful = ~text.str.contains(".", regex=False) | (text.str.startswith("[") & (not states_order))
    bare = text.mask(is_doubtful, "").str.extract(_NORTH_FIRST)
    lat = east_first[1].fillna(bare[1 if lon_first else 0])
    lon = east_first[0].fillna(bare[0 if lon_first else 1])
    return parse_numbers(lat), parse_numbers(lon)


def _lower(cells: pd.Series) -> pd.Series:
    return cells.astype("str").fillna("").str.strip().str.lower()
