"""JSON: GeoJSON's tracks as a log, a list of records as a table, and any other GeoJSON as a layer."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.archives import members
from bluelight.files.forms.layers import convert_layer
from bluelight.files.forms.tracks import Point, Track, tracks_as_csv

_LINES = ("LineString", "MultiLineString")
_TIMES = ("coordTimes", "times", "timestamps", "time")  # the properties in which tools list the time of each point


def convert_json(path: Path) -> list[bytes] | pd.DataFrame:
    try:
        return _convert(path, [_load(stream.read()) for stream in members(path)])
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, KeyError, IndexError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON that can be read as a table ({error}). Export it again.") from None


def _load(content: bytes) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in content.splitlines() if line.strip()]


def _convert(path: Path, documents: list[Any]) -> list[bytes] | pd.DataFrame:
    items = [item for document in documents for item in _items(document)]
    if not any("geometry" in item for item in items):
        return pd.json_normalize(items)
    lines = [item for item in items if (item.get("geometry") or {}).get("type") in _LINES]
    tracks = [_track(line) for line in lines]
    if len(lines) == len(items) or any(time for track in tracks for time, _, _ in track.points):
        return [tracks_as_csv(path, tracks, form="GeoJSON")]
    table = convert_layer(path)
    if len(table) < len(items):  # GDAL passes over what it does not know
        raise InputError(f"{path}: only {len(table)} of its {len(items)} features are valid GeoJSON. Export it again.")
    return table


def _items(document: Any) -> list[Any]:
    return document if isinstance(document, list) else document.get("features", [document])


def _track(feature: dict[str, Any]) -> Track:
    properties = feature.get("properties") or {}
    listed = properties | (properties.get("coordinateProperties") or {})
    times: list[Any] = next((listed[key] for key in _TIMES if isinstance(listed.get(key), list)), [])
    positions = feature["geometry"]["coordinates"]
    if feature["geometry"]["type"] == "MultiLineString":
        positions = [position for part in positions for position in part]
        times = [time for part in times for time in (part if isinstance(part, list) else [part])]
    points: list[Point] = [
        (str(time or ""), lat, lon)
        for time, (lon, lat, *_) in zip(times or [""] * len(positions), positions, strict=True)
    ]
    return Track("", str(properties.get("name") or ""), points)
