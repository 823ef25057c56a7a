"""KML: tracks as a log, or else placemarks as places."""

from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.archives import named_members
from bluelight.files.forms.tracks import Point, Track, tracks_as_csv
from bluelight.files.xml import elements
from bluelight.words import counted


def convert_kml(path: Path) -> list[bytes] | pd.DataFrame:
    tracks = []
    places = []
    for file, stream in named_members(path, ".kml"):
        for mark in elements(stream, {"Placemark"}, source=path):
            points = [point for track in mark.iter("Track") for point in _track_points(track, path)]
            if points:
                tracks.append(Track(file, (mark.findtext("name") or "").strip(), points))
            elif mark.find(".//Point") is not None:
                places.append(_place(mark))
    if places and not tracks:
        return pd.DataFrame(places).dropna(axis="columns", how="all")
    return [tracks_as_csv(path, tracks, form="KML")]


def _track_points(track: Element, path: Path) -> list[Point]:
    times = [(when.text or "").strip() for when in track.findall("when")]
    positions = [_position(coord.text) for coord in track.findall("coord")]
    if len(times) != len(positions):
        counts = f"{counted(len(times), 'time')} for {counted(len(positions), 'position')}"
        raise InputError(f"{path}: a KML track has {counts}. Export it again.")
    return [(time, lat, lon) for time, (lat, lon) in zip(times, positions, strict=True)]


def _place(mark: Element) -> dict[str, str | None]:
    lat, lon = _position(mark.findtext(".//Point/coordinates"))
    fields = {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
    own = {"name": mark.findtext("name"), "time": mark.findtext("TimeStamp/when"), "lat": lat, "lon": lon}
    stated = {name: value for name, value in own.items() if value is not None}
    return {name: value for name, value in fields.items() if name.lower() not in stated} | stated


def _position(text: str | None) -> tuple[str, str]:
    """(lat, lon)."""
    lon, lat, *_ = [*(text or "").replace(",", " ").split(), "", ""]
    return lat, lon
