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
