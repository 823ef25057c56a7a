"""All the steps together."""

import csv
import gzip

import numpy as np
import pandas as pd
import pytest
from files.samples import CLEAN_ROWS, CLEAN_TEXT, ZONE, assert_clean, read_saved, with_times

import bluelight


@pytest.mark.parametrize(
    "content",
    [
        CLEAN_TEXT,
        CLEAN_TEXT.encode("utf-8-sig"),
        CLEAN_TEXT.encode("utf-16"),
        CLEAN_TEXT.encode("utf-16-le"),
        CLEAN_TEXT.encode("cp1252"),
        gzip.compress(CLEAN_TEXT.encode(), mtime=0),
        CLEAN_TEXT + "Total,,,103.125,-0.35\n",
        CLEAN_TEXT.encode() + b"# caf\xe9\n",
        CLEAN_TEXT.replace("\n", "\r"),
        CLEAN_TEXT.replace("\n", "\r\n\r\n"),
        CLEAN_TEXT.replace(",", "\t"),
        CLEAN_TEXT.replace(",", " , "),
        CLEAN_TEXT.replace(",", ";").replace(".", ","),
        "Vehicle positions, March\n\n" + CLEAN_TEXT + ",,,,\n",
        CLEAN_TEXT.replace("time,callsign,incident_id,lat,lon", "Timestamp,Call Sign,Incident ID,Latitude,lng"),
        with_times("1711360800", "1711375215"),
        with_times("1711360800000", "1711375215000"),
        with_times("25/03/2024 10:00", "25/03/2024 14:00:15"),
        with_times("3/25/24 10:00:00 AM", "3/25/24 2:00:15 PM"),
        with_times("25-Mar-2024 10:00:00", "25 March 2024 14:00:15 UTC"),
        with_times("2024-03-25 11:00:00+01:00", "20240325140015"),
    ],
    ids=lambda content: None if isinstance(content, str) else "bytes",
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    rows = read_saved(tmp_path, content)
    assert rows[["callsign", "incident_id", "lat", "lon"]].to_numpy().tolist() == [
        ["Å1", "007", 51.5, -0.1],
        ["NA", "008", 51.625, -0.25],
    ]
    assert rows.time.tolist() == [pd.Timestamp("2024-03-25T10:00:00Z"), pd.Timestamp("2024-03-25T14:00:15Z")]
    assert rows.problem.isna().all()


STAMP_FORMATS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%y %H:%M:%S",
    "%d %b %Y %H:%M:%S",
]


def random_log(rng, rows=25):
    times = pd.Timestamp("2024-05-13", tz="UTC") + pd.to_timedelta(rng.integers(30 * 86_400, size=rows), unit="s")
    return pd.DataFrame(
        {
            "time": times.as_unit("us"),
            "callsign": rng.choice(["007", "Å 1", "a,b", 'x"y', "1;2", "1e5", "NULL"], rows),
            "lat": rng.uniform(-80, 80, rows).round(6),
            "lon": rng.uniform(-180, 180, rows).round(6),
        }
    )


def with_random_columns(rng, log):
    """In any format of stamp, order of columns and case of headings."""
    stamp_format = str(rng.choice(STAMP_FORMATS))
    table = log.assign(time=log.time.dt.tz_convert(ZONE).dt.strftime(stamp_format), note="free text")
    if rng.random() < 0.3 and "T" not in stamp_format and "%b" not in stamp_format:
        table[["date", "time"]] = table.time.str.split(" ", n=1, expand=True)
    table = table[rng.permutation(table.columns)]
    return table.rename(columns=rng.choice([str.upper, str.title, str]))


def saved_at_random(rng, table):
    text = table.to_csv(
        index=False,
        sep=str(rng.choice(list(",;\t|"))),
        decimal=str(rng.choice([".", ","])),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    title = rng.choice(["", "Report\n\n"])
    blank_lines = rng.integers(3)
    text = title + text.replace("\n", "\n\n", blank_lines)
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.3 else content


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_dialects_reads_back_what_was_written(tmp_path, seed):
    rng = np.random.default_rng(seed)
    truth = random_log(rng)
    (tmp_path / "log").write_bytes(saved_at_random(rng, with_random_columns(rng, truth)))
    assert_clean(tmp_path / "log", truth)


@pytest.mark.parametrize("seed", range(40))
def test_damaged_bytes_are_read_or_refused_but_never_crash(tmp_path, seed):
    rng = np.random.default_rng(seed)
    content = bytearray(pd.concat([CLEAN_ROWS] * 6).to_csv(index=False).encode())
    for position in rng.integers(len(content), size=4):
        content[position] = rng.choice(list(b'\x00\xff",;\n\r:-9'))
    (tmp_path / "log.csv").write_bytes(content[: rng.integers(len(content) // 2, len(content))])
    try:
        rows = bluelight.read_log(tmp_path / "log.csv")
    except bluelight.InputError as error:
        assert "log.csv" in str(error)
    else:
        assert rows[rows.problem.isna()][["time", "callsign", "lat", "lon"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,callsign,lat\n", "no column for lon"),
        (gzip.compress(CLEAN_TEXT.encode(), mtime=0)[:-9], "cut short"),
        (b"PAR1junk", "Parquet"),
    ],
    ids=["empty", "column", "gzip", "parquet"],
)
def test_an_unreadable_file_is_named(tmp_path, content, message):
    with pytest.raises(bluelight.InputError, match=f"log.csv.*{message}"):
        read_saved(tmp_path, content)
