"""The manual's pages, and the code blocks on them."""

import re
import shlex
import textwrap
from dataclasses import dataclass

from helpers import ROOT

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^ *```(?P<language>[^\n]*)\n(?P<code>.*?)^ *```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    page: str
    language: str
    code: str

    def __str__(self):
        return f"{self.page}: {self.code.splitlines()[0]}"

    def lines(self):
        """A line that ends in a backslash is joined to the next."""
        return self.code.replace("\\\n", " ").splitlines()


def read_page(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_of(page):
    fences = FENCED.finditer(read_page(page))
    return [Block(page, fence["language"], textwrap.dedent(fence["code"])) for fence in fences]


def all_blocks():
    return [block for page in PAGES for block in blocks_of(page)]


def prose_of(page):
    """The page without its fenced blocks."""
    return FENCED.sub("", read_page(page))


def words_of(line):
    """As a shell splits them, without any comment."""
    return shlex.split(line, comments=True)
