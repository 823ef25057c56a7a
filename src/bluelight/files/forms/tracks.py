"""Tracks, whichever form they came in, as the rows of a log."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files.forms.csv_text import as_csv

Point = tuple[str, object, object]  # time, lat and lon


class Track(NamedTuple):
    file: str  # its name in a zip; empty otherwise
    name: str
    points: list[Point]


def tracks_as_csv(path: Path, tracks: list[Track], *, form: str) -> bytes:
    """Each track is a journey. Each file of a zip is a vehicle, and a lone file's vehicle is named by its reader."""
    if not any(time for track in tracks for time, _, _ in track.points):
        raise InputError(
            f"{path}: is {form}, but its points have no times, so it is a drawn route and not a log. Export the "
            "recorded track."
        )
    return as_csv(_rows(tracks))


def _rows(tracks: list[Track]) -> Iterator[list[object]]:
    has_many_files = len({track.file for track in tracks}) > 1
    yield ["time", "incident_id", "lat", "lon", *(["callsign"] if has_many_files else [])]
    seen: Counter[tuple[str, str]] = Counter()
    for number, track in enumerate(tracks, start=1):
        name = track.name or str(number)
        seen[track.file, name] += 1
        if seen[track.file, name] > 1:  # a satnav may give every track the same name
            name = f"{name} ({seen[track.file, name]})"
        callsign = [str(PurePosixPath(track.file).with_suffix(""))] if has_many_files else []
        for time, lat, lon in track.points:
            yield [time, name, lat, lon, *callsign]


def as_utc(time: str | None) -> str:
    """For a format whose times are UTC, whether or not they say so."""
    time = (time or "").strip()
    return f"{time}Z" if re.search(r"T[\d:.]+$", time) else time
