"""Which of Bluelight's own files stand behind a module, so that what it made can be known to be out of date."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
# Parsing every file would slow each command's start. The formatter keeps imports in these forms, and a test checks it.
_IMPORT = re.compile(r"^ *from bluelight\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT_BY_NAME = re.compile(r'import_module\(f"bluelight\.([\w.]+)\.\{')
# It imports the settings of every stage. DVC follows their values, and each stage imports the code of its own.
_NOT_FOLLOWED = PACKAGE / "pipeline" / "workspace" / "params.py"


@cache
def code_hash(*names: str) -> str:
    """A hash of these files and folders of the package, and of all that they import. Line endings do not count."""
    digest = hashlib.sha256()
    for file in files_behind(*names):
        digest.update(_text(file).encode())
    return digest.hexdigest()[:16]


def files_behind(*names: str) -> list[Path]:
    found: set[Path] = set()
    waiting = [file for name in names for file in _files_at(PACKAGE / name)]
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting += [] if file == _NOT_FOLLOWED else imported_files(file)
    return sorted(found)


@cache
def imported_files(file: Path) -> list[Path]:
    """Where a module is chosen by name while running, every module of that package counts."""
    files: list[Path] = []
    for module, names in _IMPORT.findall(_text(file)):
        files += _modules(PACKAGE.joinpath(*module.split(".")), re.findall(r"\w+", names))
    for package in _IMPORT_BY_NAME.findall(_text(file)):
        files += _files_at(PACKAGE.joinpath(*package.split(".")))
    return files


def _modules(path: Path, names: list[str]) -> Iterator[Path]:
    """Those of `from path import names`. A name that is no module comes from the package's own file."""
    if not path.is_dir():
        yield path.with_suffix(".py")
        return
    for name in names:
        candidates = (path / f"{name}.py", path / name / "__init__.py")
        yield next((file for file in candidates if file.is_file()), path / "__init__.py")


def _files_at(path: Path) -> list[Path]:
    return list(path.rglob("*.py")) if path.is_dir() else [path]


@cache
def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")
