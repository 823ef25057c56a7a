"""GPX: tracks as a log, or else waypoints as places."""

from pathlib import Path
from xml.etree.ElementTree import Element

from bluelight.files.archives import named_members
from bluelight.files.forms.csv_text import as_csv
from bluelight.files.forms.tracks import Point, Track, as_utc, tracks_as_csv
from bluelight.files.xml import elements


def convert_gpx(path: Path) -> list[bytes]:
    """A track's `src` is not read. It names a model of device, which many vehicles may carry."""
    tracks = []
    waypoints = []
    for file, stream in named_members(path, ".gpx"):
        for element in elements(stream, {"trk", "rte", "wpt"}, source=path):
            name = (element.findtext("name") or "").strip()
            if element.tag == "wpt":
                waypoints.append([name, *_point(element)])
                continue
            points = [_point(point) for point in element.iter(f"{element.tag}pt")]
            tracks.append(Track(file, name, points))
    if waypoints and not tracks:
        return [as_csv([["name", "time", "lat", "lon"], *waypoints])]
    recorded = [track for track in tracks if any(time for time, _, _ in track.points)]
    return [tracks_as_csv(path, recorded, form="GPX")]


def _point(point: Element) -> Point:
    return as_utc(point.findtext("time")), point.get("lat"), point.get("lon")
