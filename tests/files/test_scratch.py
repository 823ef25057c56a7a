import tempfile

import pytest

from bluelight.errors import RunError
from bluelight.files.scratch import Scratch

LARGE = bytes(range(256)) * 40_000


def test_what_is_kept_is_read_back_by_the_slice_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    scratch = Scratch()
    small = scratch.keep([b"ab", b"cd"])
    large = scratch.keep([LARGE])
    assert (small[1:], large[300:303], large[:]) == (b"bcd", LARGE[300:303], LARGE)
    assert list(tmp_path.iterdir()) == []


def test_a_temporary_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(RunError, match=r"gone.*TMPDIR"):
        Scratch().keep([LARGE])
