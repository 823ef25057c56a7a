"""Public holidays, which count as Sundays. A model keeps its own list of dates, so that its answers never change."""

import logging
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.files.times import from_epoch_seconds

log = logging.getLogger(__name__)
BY_TIME_ZONE = "auto"
NO_HOLIDAYS = "none"
_SUNDAY = 6
_YEARS_AHEAD = 20


def hour_of_traffic_week(time_s: Floats, timezone: str, holidays: Sequence[str]) -> Ints:
    """The local hour of the week, or Sunday's same hour on one of these dates."""
    local = from_epoch_seconds(time_s).tz_convert(timezone)
    date = local.tz_localize(None).to_numpy().astype("datetime64[D]")
    day = np.where(np.isin(date, np.array(holidays, dtype="datetime64[D]")), _SUNDAY, local.day_of_week)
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
    lines = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8").splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    country = next((row[0] for row in rows if row[2] == timezone), "")
    try:
        if country and _SUNDAY in _calendar(country).weekend:
            return country
    except NotImplementedError:
        pass
    log.info(f"  No public holidays are assumed for the time zone {timezone}. Name a region in routing.holidays.")
    return NO_HOLIDAYS


def _calendar(region: str, years: Sequence[int] = ()) -> Any:
    import holidays  # slow to load, and only training needs it

    country, _, part = region.upper().partition("-")
    return holidays.country_holidays(country, subdiv=part or None, years=years)
