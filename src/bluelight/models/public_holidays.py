"""Public holidays, which count as Sundays. A model keeps its own list of dates, so that its answers never change."""

import logging
import warnings
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.files.times import from_epoch_seconds

log = logging.getLogger(__name__)
BY_TIME_ZONE = "auto"
NO_HOLIDAYS = "none"
SUNDAY = 6
_YEARS_AHEAD = 20


def hour_of_traffic_week(time_s: Floats, timezone: str, holidays: Sequence[str]) -> Ints:
    """The local hour of the week, or Sunday's same hour on one of these dates."""
    local = from_epoch_seconds(time_s).tz_convert(timezone)
    date = local.tz_localize(None).to_numpy().astype("datetime64[D]")
    day = np.where(np.isin(date, np.array(holidays, dtype="datetime64[D]")), SUNDAY, local.day_of_week)
    return np.array(day * 24 + local.hour, dtype=np.int64)


def holiday_dates(region: str, timezone: str, depart_s: Floats) -> tuple[str, ...]:
    """As ISO dates, from the first year of these departures until long after the last."""
    if region == BY_TIME_ZONE:
        region = _region_of(timezone)
    if region == NO_HOLIDAYS:
        return ()
    log.info(f"  The public holidays of {region} count as Sundays. routing.holidays chooses another region, or none.")
    years = from_epoch_seconds(depart_s).year
    return tuple(sorted(str(date) for date in _calendar(region, range(years.min(), years.max() + _YEARS_AHEAD + 1))))


def require_region(region: str) -> str:
    """For a validator of settings."""
    if region not in (BY_TIME_ZONE, NO_HOLIDAYS):
        try:
            _calendar(region)
        except NotImplementedError:
            raise ValueError(
                f"no holidays are known for {region!r}. Give {BY_TIME_ZONE}, {NO_HOLIDAYS}, or the ISO code of a "
                "country or a part of one, such as PT or GB-SCT"
            ) from None
    return region


def _region_of(timezone: str) -> str:
    """The zone's country, if its holidays are known and its Sundays are days of rest."""
    country = country_of(timezone)
    try:
        if country and SUNDAY in _calendar(country).weekend:
            return country
    except NotImplementedError:
        pass
    log.info(f"  No public holidays are assumed for the time zone {timezone}. Name a region in routing.holidays.")
    return NO_HOLIDAYS


def country_of(timezone: str) -> str:
    """An older name, such as US/Pacific, stands for another zone. That tells its country if the zone has only one."""
    countries = {row[2]: row[0] for row in _zone_table("zone.tab")}
    if timezone in countries or "/" not in timezone:  # EET stands for Athens, but is not Greek
        return countries.get(timezone, "")
    aliases = {row[2]: row[1] for row in _zone_table("tzdata.zi") if row[0] == "L"}
    in_one_country = {row[2]: row[0] for row in _zone_table("zone1970.tab") if "," not in row[0]}
    return in_one_country.get(aliases.get(timezone, ""), "")


def _zone_table(name: str) -> list[list[str]]:
    lines = files("tzdata.zoneinfo").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [line.split() for line in lines if line and not line.startswith("#")]


def _calendar(region: str, years: Sequence[int] = ()) -> Any:
    import holidays  # slow to load, and only training needs it

    country, _, part = region.upper().partition("-")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a lunar calendar may be known only ten years ahead
        return holidays.country_holidays(country, subdiv=part or None, years=years)
