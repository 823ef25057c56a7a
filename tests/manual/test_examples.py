"""Run the manual's code blocks on small synthetic data: each page from top to bottom, in a folder of its own.

A block is run unless NOT_RUN lists it, or its language is `text`, which marks output. A block whose first line is a
comment such as `# my_policy.py` is also saved under that name, for the blocks after it to use.
"""

import copy
import re
import shutil
from pathlib import Path

import click
import pytest
from helpers import run
from manual.pages import PAGES, all_blocks, blocks_of, prose_of, words_of

import bluelight
from bluelight.cli import main

OUTPUT = "text"
SERVER = "The server never ends. The service's own tests start it and ask it."
REAL_DATA = "It needs a large real data set, which is not shipped."

# Each key is a page, and how the block begins.
NOT_RUN = {
    "README.md: make demo": "It installs, serves MLflow's UI and runs these tests. .ci/check-install runs the demo.",
    "README.md: printf 'selection:": REAL_DATA,
    "docs/models.md: printf 'selection:": REAL_DATA,
    "docs/models.md: bluelight init porto": REAL_DATA,
    "docs/planning.md: M=../shared/data/manhattan": REAL_DATA,
    "docs/synthetic.md: bluelight synth large": "It takes minutes, and writes a gigabyte.",
    "docs/operations.md: PREFECT_API_URL=": "It needs a running schedule. The schedule's own test starts such a run.",
    "docs/operations.md: git init": "It runs git and DVC. The pipeline's tests run the same commands.",
    "docs/service.md: bluelight -w demo serve": SERVER,
    "docs/service.md: bluelight -w service serve": SERVER,
    "docs/service.md: curl": SERVER,
    "docs/service.md: upstream": "It is nginx's configuration.",
    "docs/operations.md: [Unit]": "It is a systemd unit, for a server that never ends.",
    "docs/operations.md: MLFLOW_TRACKING_URI=": "The server never ends. The pipeline's tests start it and query it.",
}


def is_example(block):
    return block.language != OUTPUT


def is_listed(block):
    return str(block).startswith(tuple(NOT_RUN))


def blocks_to_run(page):
    return [block for block in blocks_of(page) if is_example(block) and not is_listed(block)]


@pytest.fixture(scope="module")
def readers_files(city, first_run, tmp_path_factory):
    """The files and workspaces that the examples take for granted."""
    folder = tmp_path_factory.mktemp("manual")
    january, february, march = city.logs
    (folder / "logs").mkdir()
    shutil.copy(january, folder / "logs")
    shutil.copy(february, folder / "logs")
    shutil.copy(march, folder / "2024-03.csv")
    shutil.copy(march, folder / "fixes.csv")
    shutil.copy(city.roads, folder / "roads.osm.pbf")
    shutil.copy(city.queries, folder / "queries.csv")

    trained, _ = first_run
    shutil.copytree(trained, folder / "london")
    make_small_demo(folder / "demo", trained, city)
    return folder


def make_small_demo(demo, trained, city):
    """What `bluelight demo` leaves, but from a smaller city that is already trained."""
    shutil.copytree(trained, demo)
    shutil.copytree(city.roads.parent, demo / "synthetic")
    for kind, file in city.places.items():
        bluelight.ingest(demo, [file], kind=kind)


def run_bluelight(*arguments):
    """In this process, since a new one would spend seconds on imports."""
    result = run(*arguments)
    assert result.exit_code == 0, f"bluelight {' '.join(arguments)}\n{result.output}"


def expand_wildcards(words):
    expanded = []
    for word in words:
        if "*" in word:
            expanded += sorted(str(path) for path in Path().glob(word))
        else:
            expanded.append(word)
    return expanded


def run_shell(block):
    for line in block.lines():
        words = words_of(line)
        if words:
            assert words[0] == "bluelight", f"{block}: only bluelight is run here. List the block in NOT_RUN."
            run_bluelight(*expand_wildcards(words[1:]))


def run_python(block):
    exec(compile(block.code, str(block), "exec"), {"__name__": "__main__"})


def run_with_params(block):
    Path("example.yaml").write_text(block.code, encoding="utf-8")
    run_bluelight("predict", "queries.csv", "--network", "roads.osm.pbf", "--params", "example.yaml")


RUNNERS = {"sh": run_shell, "python": run_python, "yaml": run_with_params}


def save_if_named(block):
    named = re.match(r"# (\w+\.\w+)\n", block.code)
    if named:
        Path(named[1]).write_text(block.code, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_to_run(page)])
def test_the_examples_run(page, readers_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_files, tmp_path / "reader"))
    for block in blocks_to_run(page):
        assert block.language in RUNNERS, f"{block}: nothing runs {block.language!r}. List the block in NOT_RUN."
        save_if_named(block)
        RUNNERS[block.language](block)


def without_actions(command):
    """A copy of a click command that parses its arguments, and then does nothing."""
    idle = copy.copy(command)
    idle.callback = None
    if isinstance(command, click.Group):
        idle.commands = {name: without_actions(member) for name, member in command.commands.items()}
    return idle


def bluelight_arguments(block):
    """The arguments of each call of `bluelight`, whether it is named alone or by its path."""
    calls = [re.match(r"(\w+=\S+ +)*(\S*/)?bluelight (?P<arguments>.*)", line) for line in block.lines()]
    return [words_of(call["arguments"]) for call in calls if call]


@pytest.mark.parametrize("beginning", NOT_RUN)
def test_a_block_that_is_not_run_exists_and_has_real_commands_and_flags(beginning):
    blocks = [block for block in all_blocks() if str(block).startswith(beginning)]
    assert len(blocks) == 1
    for arguments in bluelight_arguments(blocks[0]):
        without_actions(main).main(arguments, "bluelight", standalone_mode=False)


@pytest.mark.parametrize("page", PAGES)
def test_no_example_is_disguised_as_output_or_as_indented_text(page):
    outputs = "".join(block.code for block in blocks_of(page) if not is_example(block))
    indented = "\n".join(re.findall(r"(?m)^ {4}.*", prose_of(page)))
    assert not re.findall(r"(?m)^[ $]*(?:bluelight|make|import) .*", outputs + indented)
