"""Keep compiled kernels between runs. This uses numba's internals, which is why its version is capped."""

import logging
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from bluelight.source_code import PACKAGE, code_hash

log = logging.getLogger(__name__)


class _CacheByImports(FunctionCache):
    """numba watches only a kernel's own file, though the code and constants of others are compiled into it."""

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
            super().save_overload(sig, data)
        except OSError:  # the disk is full
            _warn_of_no_cache()


def with_cache(dispatcher: Any) -> Any:
    try:
        dispatcher._cache = _CacheByImports(dispatcher.py_func)
    except RuntimeError:  # numba has found no folder that it may write to
        _warn_of_no_cache()
    return dispatcher


@cache
def _warn_of_no_cache() -> None:
    log.warning("Compiled code cannot be kept, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
