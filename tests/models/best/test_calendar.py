"""What the date and the time of a journey teach, and what they must not."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_queries
from pydantic import ValidationError

import bluelight
from bluelight.matching.drives import Drives
from bluelight.models.public_holidays import holiday_dates, hour_of_traffic_week

EAST = ((100, 600), (1100, 600))
IN_2024_S = np.array([pd.Timestamp("2024-03-01T00:00Z").timestamp()])


def etas_s(model, *departures):
    return model.predict(make_queries(*[EAST] * len(departures)).assign(depart=departures)).eta_s.to_numpy()


def error_on_later_days(town, model):
    later = town.drives(town.times(300, days=7, first_day=70)).journeys
    return (model.predict(later).eta_s / later.actual_s).median() - 1


@pytest.mark.parametrize("first_day", [430, 4000])
def test_a_few_slow_journeys_stamped_far_ahead_do_not_set_the_speeds(town, first_day):
    strays = town.drives(town.times(3, days=1, first_day=first_day), pace=0.3)
    model = town.fit(town.drives(town.times(1500, days=63)), strays)
    assert abs(error_on_later_days(town, model)) < 0.03


def test_hours_that_were_never_seen_take_the_speed_of_those_that_were(town):
    model = town.fit(town.drives(town.times(800, days=1, hours=(9, 10))))
    assert abs(error_on_later_days(town, model)) < 0.04


def test_the_eta_glides_into_the_rush_hour(town):
    times = town.times(4000, days=28)
    rush = (times.hour >= 8) & (times.hour < 11)
    model = town.fit(town.drives(times[~rush]), town.drives(times[rush], pace=0.2), trees=0)
    early, before, after, late = etas_s(model, *(f"2024-02-06T{at}Z" for at in ("07:30", "07:59", "08:00", "08:30")))
    assert late > 1.3 * early
    assert abs(after - before) < 0.3 * (late - early)


def test_a_public_holiday_has_the_traffic_of_a_sunday(town, tmp_path):
    times = town.times(3000, days=70, first_day=2)
    sunday = times.day_of_week == 6
    drives = Drives.join([town.drives(times[sunday]), town.drives(times[~sunday], pace=0.15)])

    def christmas_and_a_week_before(**routing):
        settings = bluelight.ModelSettings(
            routing=routing, tuning={"evaluations": 1}, best={"folds": 2, "trees": 0, "route_steps": 0}
        )
        model = bluelight.fit_model(town.network, drives, timezone="Europe/London", settings=settings)
        bluelight.save_model(model, tmp_path / "model")
        return etas_s(bluelight.load_model(tmp_path / "model"), "2030-12-25T12:00Z", "2030-12-18T12:00Z")

    assert christmas_and_a_week_before() == pytest.approx([100, 150], rel=0.12)
    assert christmas_and_a_week_before(holidays="none") == pytest.approx([150, 150], rel=0.12)


@pytest.mark.parametrize(
    ("region", "timezone", "date", "is_holiday"),
    [
        ("auto", "Europe/Lisbon", "2024-04-25", True),
        ("auto", "Europe/London", "2024-04-25", False),
        ("auto", "Europe/London", "2024-01-02", False),
        ("gb-sct", "Europe/London", "2024-01-02", True),
        ("auto", "America/Los_Angeles", "2044-07-04", True),
        ("auto", "US/Pacific", "2024-07-04", True),
        ("auto", "Iceland", "2024-12-25", False),  # an alias of Abidjan's zone
        ("auto", "UTC", "2024-12-25", False),
        ("auto", "Asia/Jerusalem", "2024-10-03", False),  # its Sundays are working days
        ("none", "Europe/London", "2024-12-25", False),
    ],
)
def test_the_holidays_are_those_of_the_region(region, timezone, date, is_holiday):
    assert (date in holiday_dates(region, timezone, IN_2024_S)) == is_holiday


def test_a_holiday_runs_from_local_midnight():
    times_s = np.array([pd.Timestamp(f"2024-07-04T{at}Z").timestamp() for at in ("06:59", "07:00")])
    assert hour_of_traffic_week(times_s, "America/Los_Angeles", ["2024-07-04"]).tolist() == [2 * 24 + 23, 6 * 24]


@pytest.mark.parametrize("region", ["Scotland", "GB-XX", ""])
def test_a_region_that_is_not_known_is_refused(region):
    with pytest.raises(ValidationError, match="such as PT or GB-SCT"):
        bluelight.ModelSettings(routing={"holidays": region})
