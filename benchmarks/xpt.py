"""Time trialflow's XPT writer against pyreadstat's on the same table, and check that pyreadstat reads it back."""

import argparse
import os
import platform
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from trialflow.tables.xpt import write_xpt

TEXT_WIDTHS = [12, 2, 20, 8, 40, 20, 10, 12, 8, 8, 10, 12, 8, 1, 20, 19]
NUMERIC_VARIABLES = 8


def laboratory_like(rows: int) -> pd.DataFrame:
    """24 variables with the widths and the gaps of an LB dataset."""
    random = np.random.default_rng(0)
    columns: dict[str, pd.Series] = {}
    for number, width in enumerate(TEXT_WIDTHS):
        terms = pd.Series([f"{term}".ljust(random.integers(1, width + 1), "X")[:width] for term in range(200)])
        columns[f"TEXT{number}"] = terms.take(random.integers(0, len(terms), rows)).reset_index(drop=True)
    for number in range(NUMERIC_VARIABLES):
        columns[f"NUM{number}"] = pd.Series(random.normal(100, 30, rows).round(2))
    frame = pd.DataFrame(columns)
    return frame.mask(random.random(frame.shape) < 0.05)


def best_of(repeats: int, write: Callable[[], None]) -> tuple[float, float]:
    """The lowest elapsed and processor seconds."""
    elapsed, processor = [], []
    for _ in range(repeats):
        started, used = time.perf_counter(), time.process_time()
        write()
        elapsed.append(time.perf_counter() - started)
        processor.append(time.process_time() - used)
    return min(elapsed), min(processor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    frame = laboratory_like(arguments.rows)
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours.xpt"), Path(folder, "theirs.xpt")
        fast = best_of(arguments.repeats, lambda: write_xpt(frame, ours, name="LB"))
        slow = best_of(
            arguments.repeats, lambda: pyreadstat.write_xport(frame, theirs, table_name="LB", file_format_version=5)
        )
        read_back, _ = pyreadstat.read_xport(ours)
    pd.testing.assert_frame_equal(read_back.replace("", np.nan), frame, check_exact=True)

    print(f"{len(frame):,} rows of {frame.shape[1]} variables, best of {arguments.repeats}", end=", ")
    print(f"{os.cpu_count()} cores ({platform.machine()})")
    for name, (elapsed, processor) in {"trialflow": fast, "pyreadstat": slow}.items():
        print(f"{name:10} {elapsed:7.3f} s elapsed {processor:7.3f} s CPU {len(frame) / elapsed:12,.0f} rows/s")
    print(f"{slow[0] / fast[0]:.0f} times as fast ({slow[1] / fast[1]:.0f} by CPU time); read back unchanged")


if __name__ == "__main__":
    main()
