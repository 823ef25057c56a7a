"""After an install, compile training's kernels on an idle core, while the run does what comes before them."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from bluelight.kernel_cache import cache_folder
from bluelight.kernels import core_count, with_room
from bluelight.source_code import code_hash


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Rehearse training in a second process, until the block ends. Once one rehearsal has finished, do nothing.

    The block never depends on it: a kernel that is not ready is compiled where it is needed.
    """
    receipt = rehearsal_receipt()
    with ExitStack() as stack:
        if receipt and not receipt.exists() and core_count() > 1:
            with suppress(OSError):  # another run is rehearsing, or the disk is full
                stack.enter_context(FileLock(receipt.with_name("rehearsal.lock"), timeout=0))
                stack.enter_context(_rehearsal(receipt))
        yield


def rehearsal_receipt() -> Path | None:
    """The file that a finished rehearsal of this code leaves among the kernels. None if they cannot be kept."""
    folder = cache_folder(with_room)
    if folder is None:
        return None
    return folder / f"rehearsed-{code_hash('synthetic/rehearsal.py')}-{sys.implementation.cache_tag}"


@contextmanager
def _rehearsal(receipt: Path) -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="bluelight-rehearsal-", ignore_cleanup_errors=True) as scratch:
        command = [sys.executable, "-P", "-m", "bluelight.synthetic.rehearsal", scratch, str(receipt)]
        silent = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent) as process:
            try:
                yield
            finally:
                process.kill()
