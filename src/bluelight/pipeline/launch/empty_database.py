"""Prefect takes seconds to build its database, so an empty one is kept beside the compiled kernels, and copied."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from bluelight.files.atomic import copy_file


async def create_database() -> None:
    """If Prefect is to use the usual file in its home, and there is none yet."""
    import prefect
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    database = settings.home / "prefect.db"
    url = settings.server.database.connection_url
    is_usual = url is not None and url.get_secret_value() == f"sqlite+aiosqlite:///{database}"
    if database.exists() or not is_usual or not settings.server.database.migrate_on_start:
        return
    empty = _place_for(f"prefect-{prefect.__version__}.db")
    if empty is None or restore(empty, database):
        return
    await provide_database_interface().create_db()
    keep_if_empty(database, empty)


def _place_for(name: str) -> Path | None:
    from bluelight.kernel_cache import cache_folder
    from bluelight.kernels import with_room

    folder = cache_folder(with_room)
    return folder / name if folder else None


def restore(empty: Path, database: Path) -> bool:
    """False if there is no sound copy."""
    with suppress(sqlite3.Error):
        if empty.exists() and _holds_only_its_version(empty):
            _back_up(empty, database)
            return True
    return False


def keep_if_empty(database: Path, empty: Path) -> None:
    """Another server may share the database, and its records must reach no other workspace."""
    with suppress(OSError, sqlite3.Error), TemporaryDirectory() as scratch:
        copy = Path(scratch) / empty.name
        _back_up(database, copy)
        if _holds_only_its_version(copy):
            copy_file(copy, empty)


def _back_up(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as reading, closing(sqlite3.connect(target)) as writing:
        reading.backup(writing)


def _holds_only_its_version(path: Path) -> bool:
    with closing(sqlite3.connect(path)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        filled = [name for name in tables if database.execute(f'SELECT 1 FROM "{name}" LIMIT 1').fetchone()]
    return filled == ["alembic_version"]
