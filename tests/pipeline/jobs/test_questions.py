import re
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from helpers import START, degrees, run

FILES = ("--network", "roads.osm", "--stations", "stations.csv", "--hospitals", "hospitals.csv", "--calls", "calls.csv")


def ask(command, *options):
    return run(command, *FILES, "--replications", 1, *options)


def write_urgent_calls(count):
    lat, lon = degrees([(100 + call % 7, 0) for call in range(count)])
    time = pd.date_range(START, periods=count, freq="4h")
    pd.DataFrame({"time": time, "lat": lat, "lon": lon, "category": "A"}).to_csv("calls.csv", index=False)


def heading(page):
    return unescape(re.search("<h1.*?>(.*)</h1>", page)[1])


def test_size_searches_on_the_first_half_of_the_calls_and_answers_for_the_minutes_asked(town):
    write_urgent_calls(120)
    result = ask("size", "--minutes", 10)
    page = Path("size.html").read_text()
    assert heading(page) == "A fleet of 1 ambulance reaches 90% of Category A calls within 10 minutes."
    assert heading(page) in result.stderr
    assert "60 calls are replayed from calls.csv, dated 2024-03-15 to 2024-03-25." in page
    assert "Response time runs from the call" in page
    assert page.count("data:image/png") == 2


def test_a_target_that_call_handling_alone_misses_has_a_ceiling_of_nothing(town):
    write_urgent_calls(20)
    assert ask("size", "--minutes", 1).exit_code == 0
    assert "within 1 minute: the ceiling is 0.0%" in heading(Path("size.html").read_text())


def test_a_page_loads_nothing_holds_no_call_and_keeps_names_as_text(town):
    write_urgent_calls(30)
    name = "<script>$a^$=1"
    pd.read_csv("stations.csv").assign(id=[name, "far"]).to_csv("stations.csv", index=False)
    lat, lon = degrees([(800, 600)])
    result = ask("what-if", "--move", f"{name}={lat[0]},{lon[0]}", "-o", "moved.html", "--picture", "map.png")
    assert result.exit_code == 0, result.stderr
    page = Path("moved.html").read_text()
    assert heading(page).startswith(f"Moving {name} ")
    assert "<script" not in page
    assert not re.search(r"href=|url\(|src=\"(?!data:)", page)
    assert not any(f"{lon:.4f}" in page for lon in pd.read_csv("calls.csv").lon)
    assert Path("map.png").read_bytes()[1:4] == b"PNG"


def test_a_few_calls_of_one_category_get_an_answer_with_a_caution(town):
    result = ask("what-if", "--close", "near")
    page = Path("what-if.html").read_text()
    assert "Category C" in heading(page)
    assert "little to go on" in result.stderr
    assert "nan" not in re.sub('src="[^"]*"', "", page)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--move", "near"], "STATION=LAT,LON"),
        (["--move", "near=51.5"], "STATION=LAT,LON"),
        (["--move", "near=nan,0"], "STATION=LAT,LON"),
        (["--move", "near=51.5,-0.1", "--move", "near=51.5,-0.09"], "twice"),
        (["--close", "nera"], "did you mean 'near'"),
        (["--close", "near", "-o", "result.csv"], "End the name in .html"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(town, options, message):
    result = ask("what-if", *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(town.glob("*.html"))
