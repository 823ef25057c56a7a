"""Keep compiled kernels between runs. This uses numba's internals, which is why its version is capped."""

import glob
import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

from bluelight.source_code import PACKAGE, code_hash

log = logging.getLogger(__name__)
_LONGEST_COMPILE_S = 120


class _CacheByImports(FunctionCache):
    """numba watches only a kernel's own file, though the code and constants of others are compiled into it."""

    @property
    def lock_file(self) -> Path:
        return Path(self._cache_file._index_path).with_suffix(".lock")

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        file = Path(self._py_func.__code__.co_filename)
        imports = code_hash(str(file)) if file.is_relative_to(PACKAGE) else ""
        return (*super()._index_key(sig, codegen), imports)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (AttributeError, ImportError):  # an earlier version compiled it for a type that has since gone
            self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            self._remove_outdated_code()
            super().save_overload(sig, data)
        except OSError:  # the disk is full
            _warn_of_no_cache()

    def _remove_outdated_code(self) -> None:
        """numba lists a file before it writes it, so a kill in between would pass an older one off as the new."""
        listed = self._cache_file._load_index().values()
        for file in Path(self.cache_path).glob(f"{glob.escape(self._impl.filename_base)}.*.nbc"):
            if file.name not in listed:
                file.unlink(missing_ok=True)


def with_cache(dispatcher: Any) -> Any:
    try:
        dispatcher._cache = _CacheByImports(dispatcher.py_func)
    except RuntimeError:  # numba has found no folder that it may write to
        _warn_of_no_cache()
    else:
        dispatcher.compile = _one_process_at_a_time(dispatcher)
    return dispatcher


def cache_folder(dispatcher: Any) -> Path | None:
    """Where a kernel's compiled code is kept, if it can be."""
    folder = dispatcher._cache.cache_path
    return Path(folder) if folder else None


def _one_process_at_a_time(dispatcher: Any) -> Callable[[Any], Any]:
    """A second process waits, and loads what the first has compiled. Two that saved at once could mix up the files."""
    load_or_compile = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return load_or_compile(signature)
        # numba's own lock comes first, or two threads could each hold the lock that the other needs.
        with global_compiler_lock, ExitStack() as locks:
            with suppress(OSError):  # the disk is full, or the other process has been suspended
                locks.enter_context(FileLock(dispatcher._cache.lock_file, timeout=_LONGEST_COMPILE_S))
            return load_or_compile(signature)

    return in_turn


@cache
def _warn_of_no_cache() -> None:
    log.warning("Compiled code cannot be kept, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
