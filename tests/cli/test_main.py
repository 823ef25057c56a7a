import subprocess
import sys

import pytest
from helpers import ROOT, run

import bluelight
from bluelight.cli import main


def test_help_imports_nothing_heavy():
    check = "import sys, bluelight.cli; print(sorted({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train", "not a workspace"),
        ("train --set seed", "write KEY=VALUE"),
        ("train --set seed=[", "write KEY=VALUE"),
        ("predict queries.csv --network roads.osm --method hybrid", "needs a trained model"),
        ("predict queries.csv --network roads.osm -o out.xls", "unknown output format"),
        ("predict fixes.csv --network roads.osm", "no column for from_lat"),
        ("match fixes.csv --network none.osm", "no such file"),
        ("init w --network roads.osm --timezone London", "not a time zone"),
        ("demo .", "not empty"),
    ],
)
def test_bad_input_exits_2_with_a_message(folder, arguments, message):
    result = run(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr.splitlines()[-1]


def test_the_manual_lists_every_command():
    manual = (ROOT / "docs/commands.md").read_text()
    shown = [name for name, command in main.commands.items() if not command.hidden]
    assert [name for name in shown if f"`{name}" not in manual] == []


def test_the_manual_lists_every_public_name():
    manual = (ROOT / "docs/library.md").read_text()
    for name in bluelight.__all__:
        assert f"`{name}" in manual
        assert getattr(bluelight, name) is not None
