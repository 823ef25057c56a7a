import json
import typing

import pandas as pd
from helpers import run

from bluelight.cli import main
from bluelight.matching.settings import MatchMethod


def test_match_writes_its_tables(folder):
    outputs = ["-o", "parts.csv", "--stats", "stats.json", "--links", "links.csv", "--fixes", "matched.csv"]
    result = run("match", "fixes.csv", "--network", "roads.osm", *outputs)
    assert pd.read_csv("parts.csv").iloc[0, :5].tolist() == [1, "A1", 0, "ok", 600]
    assert json.loads((folder / "stats.json").read_text())["fixes"] == 5
    assert len(pd.read_csv("matched.csv")) == 5
    assert len(pd.read_csv("links.csv")) == 4
    assert "Matched 1 of 1 journey, in 1 part." in result.stderr


def test_every_matching_method_is_offered():
    options = {option.name: option for option in main.commands["match"].params}
    assert tuple(options["method"].type.choices) == typing.get_args(MatchMethod)
