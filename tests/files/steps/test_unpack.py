import gzip

import pytest
from files.samples import CLEAN_ROWS, assert_clean, zipped

import bluelight
from bluelight.files import limits


def test_a_zip_of_daily_files_is_one_table(tmp_path):
    days = {f"{day}.tsv": CLEAN_ROWS[day : day + 1].to_csv(sep="\t", index=False) for day in range(2)}
    (tmp_path / "log.zip").write_bytes(zipped({"README.txt": "About these files", **days}))
    assert_clean(tmp_path / "log.zip")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(b"0\n" * 10**6), "expands"),
        (lambda: b"x" * (5 << 20), "line 1: is over 4 MB"),
        (lambda: zipped({"inner.zip": b"PK\x03\x04"}), "within archives"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, make, message):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 1000)
    (tmp_path / "log").write_bytes(make())
    with pytest.raises(bluelight.InputError, match=message):
        bluelight.read_log(tmp_path / "log")
