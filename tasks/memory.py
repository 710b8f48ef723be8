"""Steps on millions of rows take turns, and give their memory back, so that a run needs that of its largest step."""

import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

LARGE_ROWS = 1_500_000
_BYTES_A_ROW = 100
_TURN = threading.Lock()


@contextmanager
def room_for(reads: list[Path]) -> Iterator[None]:
    if sum(map(_rows, reads)) < LARGE_ROWS:
        yield
        return
    with _TURN:
        try:
            yield
        finally:
            _give_back()


def _rows(path: Path) -> int:
    """An estimate, unless the file is Parquet. A file that cannot be read is for the step to report."""
    try:
        return pq.read_metadata(path).num_rows if path.suffix == ".parquet" else path.stat().st_size // _BYTES_A_ROW
    except (OSError, pa.ArrowException):
        return 0


def _give_back() -> None:
    """Both allocators keep what a thread has freed for that thread, and the next step runs on another."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)
