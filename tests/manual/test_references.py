"""The links, flags, settings and make targets that the manual mentions all exist."""

import re

import click
import pytest
import yaml
from helpers import ROOT
from manual.pages import PAGES, blocks_of, prose_of, read_page

from bluelight.cli import main
from bluelight.models.best.settings import BestSettings

FILE_ENDINGS = ("csv", "html", "json", "py", "yaml")  # `report.html` is a file, and not a setting of `report`


def code_spans(page):
    return re.findall(r"`([^`]+)`", prose_of(page))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(link, page):
    file, _, anchor = link.partition("#")
    target = ROOT / page
    if file:
        target = target.parent / file
    if not target.exists():
        return False
    return not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES)
def test_links_within_the_repository_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))
    assert [link for link in links if not leads_somewhere(link, page)] == []


def flags_of(command):
    """Those of the command, and of every command under it."""
    flags = {"--help"}
    for option in command.params:
        flags.update(option.opts, option.secondary_opts)
    if isinstance(command, click.Group):
        for member in command.commands.values():
            flags |= flags_of(member)
    return flags


@pytest.mark.parametrize("page", PAGES)
def test_flags_in_the_text_exist(page):
    unknown = set()
    for span in code_spans(page):
        first_word = span.removeprefix("bluelight ").split()[0]
        if first_word in main.commands:
            known = flags_of(main.commands[first_word])
        elif first_word.startswith("-") or span.startswith("bluelight "):
            known = flags_of(main)
        else:
            continue
        unknown |= set(re.findall(r"--[\w-]+", span)) - known
    assert not unknown


@pytest.mark.parametrize("page", PAGES)
def test_settings_in_the_text_exist(page):
    params = yaml.safe_load((ROOT / "params.yaml").read_text(encoding="utf-8"))
    retired = {"best": BestSettings().model_dump()}  # still accepted, though params.yaml no longer offers them
    unknown = []
    for section, key in re.findall(r"`(\w+)\.(\w+)[`:]", prose_of(page)):
        if section in params and key not in FILE_ENDINGS and key not in params[section] | retired.get(section, {}):
            unknown.append(f"{section}.{key}")
    assert not unknown


@pytest.mark.parametrize("page", PAGES)
def test_make_targets_and_benchmarks_exist(page):
    code = code_spans(page) + [block.code for block in blocks_of(page)]
    targets = re.findall(r"(?m)^make ([\w-]+)", "\n".join(code))
    known_targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert set(targets) <= set(known_targets)

    benchmarks = re.findall(r"BENCHMARK=([a-z_]+)", read_page(page))
    known_benchmarks = [path.stem for path in (ROOT / "benchmarks").glob("*.py")]
    assert set(benchmarks) <= {"all", *known_benchmarks}
