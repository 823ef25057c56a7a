"""Small synthetic logs in a random dialect, with random faults."""

import csv
import gzip

import numpy as np
import pandas as pd

ZONE = "Europe/London"
STAMP_FORMATS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f+01:00",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %H:%M:%S",
    "%Y-%m-%d %H:%M:%S %Z",
]
ODD_CELLS = [
    *["", "-", "N/A", "nan", "inf", "1e999", "+5", "0x10", "1_0", "7.0", "-1", "-20", "51,5", "8.6 W", "12 km/h", "x"],
    *[" pad ", "Å1", "two\nlines", 'a"b', "2024-02-30 10:00:00", "2024-10-27T24:00:00Z", "1970-01-01 00:00:00"],
]
ODD_LINES = ["", "# a remark", ",,,", '"never closed,1', 'a"b,"c', "short,row", "Total" + "," * 7, '"', "\x1a"]


def untidy_table(rng, rows):
    start = pd.Timestamp(rng.choice(["2024-10-26 23:00", "2024-03-11 20:00", "2024-03-31 22:00"]), tz="UTC")
    times = start + pd.to_timedelta(np.arange(rows) * rng.choice([300, 7200]), unit="s")
    table = pd.DataFrame(
        {
            "time": times.tz_convert(ZONE).strftime(str(rng.choice(STAMP_FORMATS))),
            "callsign": rng.choice(["A1", "B2"], rows),
            "incident_id": rng.choice(["", "7.0", "8.0", "10.0"], rows),
            "valid": rng.choice(["yes", "1", "no"], rows),
            str(rng.choice(["speed_mph", "speed_kmh"])): rng.integers(50, size=rows),
            "heading": rng.integers(rng.choice([-3, 0]), rng.choice([20, 190]), size=rows),
            str(rng.choice(["lat", "y"])): [f"{lat:.6f}" for lat in rng.uniform(51, 51.01, rows)],
        }
    ).astype("str")
    table["lon" if "lat" in table else "x"] = [f"{lon:.6f}" for lon in rng.uniform(0, 0.01, rows)]
    for _ in range(rng.integers(6)):
        table.iloc[rng.integers(rows), rng.integers(table.shape[1])] = rng.choice(ODD_CELLS)
    return table.drop(columns="callsign") if rng.random() < 0.1 else table


def untidy_log(rng, rows=30):
    """The bytes of a file."""
    quoting = int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    lines = untidy_table(rng, rows).to_csv(index=False, quoting=quoting).split("\n")
    for _ in range(rng.integers(4)):
        odd_line = rng.choice([*ODD_LINES, lines[0], "\ufeff" + lines[0]])
        lines.insert(rng.choice([1, len(lines) - 1, rng.integers(1, len(lines))]), odd_line)
    text = str(rng.choice(["\n", "\r\n", "\r", "\r\r\n"])).join(lines)
    text = text[: len(text) - rng.choice([0, 0, 5])]
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]), errors="replace")
    return gzip.compress(content) if rng.random() < 0.2 else content
