"""A two-row log, as text and as a data frame, for tests to save in other ways."""

import io
import zipfile

import pandas as pd

import bluelight

ZONE = "Europe/Stockholm"
CLEAN_TEXT = """time,callsign,incident_id,lat,lon
2024-03-25T10:00:00Z,Å1,007,51.5,-0.1
2024-03-25T14:00:15Z,NA,008,51.625,-0.25
"""
CLEAN_ROWS = pd.DataFrame(
    {
        "time": pd.to_datetime(["2024-03-25T10:00:00Z", "2024-03-25T14:00:15Z"]).as_unit("us"),
        "callsign": "A1",
        "incident_id": "007",
        "lat": [51.5, 51.625],
        "lon": [-0.1, -0.25],
    }
)


def read_saved(tmp_path, content, **options):
    (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return bluelight.read_log(tmp_path / "log.csv", **options)


def with_times(first, second):
    return CLEAN_TEXT.replace("2024-03-25T10:00:00Z", first).replace("2024-03-25T14:00:15Z", second)


def assert_clean(path, expected=CLEAN_ROWS, **settings):
    rows = bluelight.read_log(path, timezone=ZONE, settings=bluelight.ReadSettings(**settings))
    assert rows.problem.isna().all()
    pd.testing.assert_frame_equal(
        rows[list(expected)], expected, check_dtype=False, check_categorical=False, atol=1e-6, rtol=0
    )


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
