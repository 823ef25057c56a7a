"""GPX tracks."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from bluelight.files.archives import members
from bluelight.files.forms.csv_text import as_csv
from bluelight.files.xml import elements


def convert_gpx(path: Path) -> list[bytes]:
    """Each track is a journey. Its `src`, or else the file's name, is the callsign, and its name the incident."""
    return [as_csv(_rows(path))]


def _rows(path: Path) -> Iterator[list[str | None]]:
    yield ["time", "callsign", "incident_id", "lat", "lon"]
    for stream in members(path):
        for number, track in enumerate(elements(stream, {"trk"}, source=path), start=1):
            callsign = track.findtext("src") or path.name.partition(".")[0]
            incident_id = track.findtext("name") or str(number)
            for point in track.iter("trkpt"):
                yield [_time(point), callsign, incident_id, point.get("lat"), point.get("lon")]


def _time(point: Element) -> str:
    time = (point.findtext("time") or "").strip()
    if re.search(r"T[\d:.]+$", time):
        return f"{time}Z"  # GPX times are UTC, whether or not they say so
    return time
