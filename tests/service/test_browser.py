"""The map, the OpenAPI page and Leaflet Routing Machine, in a real browser."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import degrees, wait_for
from selenium import webdriver
from selenium.webdriver.support.ui import Select
from serving import ROUTING_MACHINE, TOKEN, needs_browser, needs_tools, serving
from xstatic.pkg import leaflet

import bluelight

pytestmark = [needs_browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for argument in ("--headless=new", "--no-sandbox", "--window-size=1300,900", "--disable-background-networking"):
        options.add_argument(argument)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, browser, url):
        self.browser = browser
        self.url = url
        for log in ("browser", "performance"):
            browser.get_log(log)
        browser.get(url)

    def find(self, selector):
        return wait_for(lambda: self.browser.find_elements("css selector", selector), 60)[0]

    def text(self, selector, *, unlike=""):
        """Once it is something new."""
        script = "return document.querySelector(arguments[0])?.innerText ?? ''"
        return wait_for(lambda: (now := self.browser.execute_script(script, selector)) != unlike and now, 60)

    def click_map(self, right, down):
        webdriver.ActionChains(self.browser).move_to_element_with_offset(
            self.find("#map"), right, down
        ).click().perform()

    def slide_to(self, hour):
        script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
        self.browser.execute_script(script, self.find("#hour"), hour)

    def picture(self):
        return self.browser.execute_script(
            "return [...document.querySelectorAll('canvas')].map(c => c.toDataURL()).join()"
        )

    def assert_clean(self):
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        urls = [each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"]
        origin = self.url.rpartition("/")[0]
        assert urls
        assert [url for url in urls if url.startswith("http") and not url.startswith(origin)] == []
        assert self.browser.get_log("browser") == []


@pytest.fixture
def page(browser, service):
    opened = Page(browser, service.url + "/")
    opened.find("canvas.leaflet-tile-loaded")
    yield opened
    opened.assert_clean()


def test_two_clicks_give_a_route_beside_metric_twos(page):
    page.click_map(-120, 60)
    page.click_map(100, -80)
    rush_hour = page.text("#trips")
    assert re.search(r"(?s)Learned.*\d min \d\d s.*8 in 10 take.*Metric II.*\d min \d\d s", rush_hour)
    page.slide_to(27)
    assert page.text("#when") == "Tuesday at 03:30"
    assert page.text("#trips", unlike=rush_hour)


def test_the_roads_change_colour_with_the_hour_and_with_what_is_shown(page):
    page.find("[data-view=speeds]").click()
    assert "mph" in page.text("#speeds-legend")
    rush_hour = page.picture()
    page.slide_to(27)
    wait_for(lambda: page.picture() != rush_hour, 60)
    speeds = page.text("#speeds-legend")
    page.find("[value=passes]").click()
    assert "Never driven" in page.text("#speeds-legend", unlike=speeds)


def test_a_click_gives_an_isochrone(page):
    page.find("[data-view=reach]").click()
    page.click_map(0, 0)
    areas = [float(area) for area in re.findall(r"([\d.]+) km²", page.text("#reach-legend"))]
    assert 0 < areas[0] < areas[1] <= areas[2]


def test_dragging_a_station_changes_coverage(page):
    page.find("[data-view=coverage]").click()
    usual = page.text("#share")
    Select(page.find("#target")).select_by_value("3")
    before = page.text("#share", unlike=usual)
    drag = webdriver.ActionChains(page.browser).click_and_hold(page.find(".pin")).move_by_offset(10, 10)
    drag.move_to_element(page.find("#map")).release().perform()
    assert "points on today's stations" in page.text("#share", unlike=before)
    page.find("#reset").click()
    wait_for(lambda: page.text("#share") == before, 60)


def test_the_map_counts_the_fleet_and_the_call_handling_as_the_library_does(browser, town_file, tmp_path):
    lat, lon = degrees([(0, 0), (400, 400), (1100, 0), (800, 300)])
    fleet = {"vehicles": [0, 0, 1, 1], "cars": [1, 0, 0, 0], "shift_start_h": 20, "shift_hours": [24, 24, 8, 24]}
    stations = pd.DataFrame({"id": ["car", "empty", "night", "always"], "lat": lat, "lon": lon, **fleet})
    lat, lon = degrees([(100, 0), (400, 350), (1050, 0), (800, 200)])
    demand = pd.DataFrame({"lat": lat, "lon": lon, "weight": [10, 20, 30, 40]})
    stations.to_csv(tmp_path / "stations.csv", index=False)
    demand.to_csv(tmp_path / "demand.csv", index=False)
    (tmp_path / "params.yaml").write_text("simulation:\n  call_handling_s: 180\n")
    files = [f"--{Path(name).stem}={tmp_path / name}" for name in ("stations.csv", "demand.csv", "params.yaml")]
    model = bluelight.Model(bluelight.read_network(town_file))
    settings = bluelight.SimulationSettings(call_handling_s=180)

    with serving(tmp_path, "--network", town_file, *files) as server:
        page = Page(browser, server.url)
        page.find("canvas.leaflet-tile-loaded")
        page.find("[data-view=coverage]").click()
        assert "180 s of call handling" in page.text("#share")
        assert "not shown: 1" in page.text("#share")
        Select(page.find("#target")).select_by_value("4")
        for hour, share in ((8, 0.5), (22, 0.8)):
            depart = f"2024-01-08T{hour:02}:30"
            covered = bluelight.coverage(model, stations, demand, minutes=[4], depart=depart, settings=settings)
            assert covered.shares[4] == share
            page.slide_to(hour)
            wait_for(lambda share=share: f"{share:.1%}" in page.text("#share"), 60)


def test_the_map_opens_with_the_token_as_password_and_shows_names_as_text(browser, town_file, tmp_path):
    (tmp_path / "stations.csv").write_text("id,lat,lon\n<img src=x>,51.5,-0.1\n")
    with serving(tmp_path, "--network", town_file, "--auth", "--stations", tmp_path / "stations.csv") as server:
        page = Page(browser, server.url.replace("//", f"//anyone:{TOKEN}@") + "/")
        page.find("canvas.leaflet-tile-loaded")
        page.find("[data-view=coverage]").click()
        assert "no population is given" in page.text("#share")
        webdriver.ActionChains(browser).move_to_element(page.find(".pin")).perform()
        assert page.text(".leaflet-tooltip") == "<img src=x>"


def test_the_openapi_page_works_offline(browser, service):
    page = Page(browser, service.url + "/docs")
    page.find(".opblock")
    assert {"/rank", "/table/v1/{profile}/{coordinates}"} <= set(page.text("#api").replace("\u200b", "").split())
    page.assert_clean()


@needs_tools
def test_leaflet_routing_machine_gives_directions(browser, town, tmp_path):
    scripts = [Path(leaflet.BASE_DIR) / "leaflet.js", ROUTING_MACHINE / "leaflet-routing-machine.js"]
    waypoints = json.dumps(list(zip(*degrees([(0, -100), (800, 200)]), strict=True)))
    (tmp_path / "client.html").write_text(
        '<div id="map" style="height: 600px"></div>'
        + "".join(f'<script src="{script.as_uri()}" charset="utf-8"></script>' for script in scripts)
        + f"<script>L.Routing.control({{waypoints: {waypoints}, serviceUrl: '{town.url}/route/v1'}})"
        + ".addTo(L.map('map').setView([51.5, -0.1], 15))</script>"
    )
    directions = Page(browser, (tmp_path / "client.html").as_uri()).text(".leaflet-routing-alt")
    assert "Turn right onto South Street" in directions
    assert "3rd exit" in directions
