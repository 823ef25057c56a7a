import pytest

from bluelight.pipeline.intake.window import first_month_in_use
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile


def file_of(rows, kind="log"):
    by_month = {f"2024-{number:02}": count for number, count in enumerate(rows, start=1) if count}
    return RawFile(name=kind, sha256=kind, kind=kind, rows_by_month=by_month)


@pytest.mark.parametrize(
    ("catalogue", "first"),
    [
        (Catalogue(files=[file_of([900] * 2)]), ""),
        (Catalogue(files=[file_of([900] * 5)]), "2024-03"),
        (Catalogue(files=[file_of([900, 900, 900, 900, 4])]), "2024-02"),
        (Catalogue(files=[file_of([900, 900, 0, 900, 900])]), "2024-02"),
        (Catalogue(files=[file_of([900] * 5)], withdrawn=["2024-05"]), "2024-02"),
        (Catalogue(files=[file_of([90_000] * 3), file_of([0, 0, 0, 50, 50], "responses")]), "2024-03"),
    ],
    ids=["short", "long", "a spill past midnight", "a gap", "withdrawn", "logs and then responses"],
)
def test_the_months_in_use_are_the_newest_and_those_that_train(catalogue, first):
    assert first_month_in_use(catalogue, max_months=2) == first
