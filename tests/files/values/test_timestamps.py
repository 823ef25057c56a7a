import pandas as pd
import pytest
from files.samples import read_saved, with_times

import bluelight


def test_ambiguous_dates_name_the_setting(tmp_path):
    content = with_times("03/04/2024 10:00", "03/04/2024 10:01")
    with pytest.raises(bluelight.InputError, match=r"log\.csv.*03/04/2024.*date_order"):
        read_saved(tmp_path, content)
    assert read_saved(tmp_path, content, settings=bluelight.ReadSettings(date_order="day-first")).time[0].month == 4


def test_twelve_am_is_midnight_and_twelve_pm_is_noon(tmp_path):
    rows = read_saved(tmp_path, with_times("3/25/24 12:05 AM", "3/25/24 12:05 PM"))
    assert rows.time.dt.hour.tolist() == [0, 12]


@pytest.mark.parametrize("offset", ["", "Z", "-03:30"])
@pytest.mark.parametrize(
    "stamp",
    [
        *["2024-07-01T10:00:00.123456", "2024-03-31 01:30:00", "2024-10-27 01:30:00.5", "1900-01-01T00:00:00"],
        *["2023-02-29T10:00:00", "2024-07-01T24:00:00", "2024-07-01T23:59:60"],
    ],
)
def test_a_stamp_reads_the_same_among_plain_ones_as_beside_a_word(stamp, offset):
    def first_time(*stamps):
        log = pd.DataFrame({"time": stamps, "callsign": "A1", "lat": 51.5, "lon": 0.1})
        return str(bluelight.read_log(log, timezone="Europe/London").time[0])

    assert first_time(stamp + offset) == first_time(stamp + offset, "soon")


def test_stamps_of_one_hour_keep_their_own_minutes_and_seconds():
    clocks = ["1:05:09 PM", "1:59:00 PM", "1:05:09 AM", "1:61:00 PM", "1:07:30", "1:08:31", "1:09"]
    log = pd.DataFrame({"time": [f"25 Mar 2024 {clock}" for clock in clocks], "callsign": "A1", "lat": 51, "lon": 0})
    read = bluelight.read_log(log).time.dt.strftime("%H:%M:%S").fillna("none")
    assert read.tolist() == ["13:05:09", "13:59:00", "01:05:09", "none", "01:07:30", "01:08:31", "01:09:00"]
