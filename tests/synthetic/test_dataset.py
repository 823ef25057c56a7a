import pytest

import bluelight


def written(folder, **options):
    bluelight.synthesise(folder, blocks=14, months=1, journeys=20, **options)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("shape", ["incidents", "trace"])
def test_the_seed_decides_every_file(tmp_path, shape):
    first = written(tmp_path / "first", shape=shape, seed=1)
    other = written(tmp_path / "other", shape=shape, seed=2)
    assert "avls/2024-01.csv" in first
    assert written(tmp_path / "again", shape=shape, seed=1) == first
    assert [name for name in first if first[name] == other[name]] == []
