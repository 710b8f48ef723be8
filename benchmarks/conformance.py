"""Time the validator on a large, fictitious LB dataset with a known number of faults.

usage: python benchmarks/conformance.py [--rows N] [--format parquet|xpt|csv] [--folder SDTM]

The baseline is the time that pandas takes just to read the same file. Each measurement has a process of its own.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialflow.conformance import validate
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xpt import write_xpt

TESTS = {"ALB": "Albumin", "CHOL": "Cholesterol", "GLUC": "Glucose", "K": "Potassium", "SODIUM": "Sodium"}
ROWS_A_SUBJECT = 500
FIRST_DAY = np.datetime64("2020-01-01")


def coded(codes: np.ndarray, texts: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype="str"))


def make_study(folder: Path, rows: int, suffix: str) -> None:
    """Every tenth LBDY is one day out."""
    random, row = np.random.default_rng(0), np.arange(rows)
    subject, sequence = np.divmod(row, ROWS_A_SUBJECT)
    visit, test = np.divmod(sequence, len(TESTS))
    subjects = [f"BIG-{number:06}" for number in range(subject[-1] + 1)]
    starts = random.integers(0, 700, len(subjects))
    minutes, when = np.unique(
        (starts[subject] + 7 * visit) * 1440 + random.integers(420, 1020, rows), return_inverse=True
    )
    hundredths, same = random.integers(0, 50_000, rows), np.zeros(rows, int)
    results, unit = coded(hundredths, [f"{number / 100:g}" for number in range(50_000)]), coded(same, ["mmol/L"])
    lb = {
        "STUDYID": coded(same, ["BIG"]),
        "DOMAIN": coded(same, ["LB"]),
        "USUBJID": coded(subject, subjects),
        "LBSEQ": sequence + 1.0,
        "LBTESTCD": coded(test, list(TESTS)),
        "LBTEST": coded(test, list(TESTS.values())),
        "LBCAT": coded(same, ["CHEMISTRY"]),
        "LBORRES": results,
        "LBORRESU": unit,
        "LBORNRLO": coded(same, ["10"]),
        "LBORNRHI": coded(same, ["400"]),
        "LBSTRESC": results,
        "LBSTRESN": hundredths / 100,
        "LBSTRESU": unit,
        "LBSTNRLO": same + 10.0,
        "LBSTNRHI": same + 400.0,
        "LBNRIND": coded(np.digitize(hundredths, [1000, 40_001]), ["LOW", "NORMAL", "HIGH"]),
        "LBLOBXFL": coded(np.where(visit == 0, 0, -1), ["Y"]),
        "VISITNUM": visit + 1.0,
        "VISIT": coded(visit, [f"WEEK {week}" for week in range(ROWS_A_SUBJECT)]),
        "LBDTC": coded(when, (FIRST_DAY + minutes.astype("timedelta64[m]")).astype(str)),
        "LBDY": 7.0 * visit + 1 + (row % 10 == 0),
    }
    dm = {"STUDYID": "BIG", "DOMAIN": "DM", "USUBJID": subjects, "RFSTDTC": (FIRST_DAY + starts).astype(str)}
    visits = pd.DataFrame({name: lb[name][test == 0] for name in ("STUDYID", "USUBJID", "VISITNUM", "VISIT")})
    for name, frame in {"lb": pd.DataFrame(lb), "dm": pd.DataFrame(dm), "sv": visits.assign(DOMAIN="SV")}.items():
        path = folder / f"{name}.{suffix}"
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))
        if suffix == "xpt":
            write_xpt(frame, path, name=name.upper())
        elif suffix == "csv":
            frame.to_csv(path, index=False)
        else:
            write_parquet(frame, path)


def check(folder: Path) -> str:
    findings = validate(folder)
    return f"{len(findings):,} findings, {(findings['core_id'] == 'CORE-000529').sum():,} of them wrong values of --DY"


def read_only(path: Path) -> str:
    if path.suffix == ".parquet":
        return f"{len(pd.read_parquet(path)):,} rows"
    # In one piece, these would not fit in memory.
    chunks = pd.read_sas(path, chunksize=100_000) if path.suffix == ".xpt" else pd.read_csv(path, chunksize=100_000)
    return f"{sum(map(len, chunks)):,} rows"


def measure(work: Callable[[Path], str], path: Path) -> str:
    start = time.perf_counter()
    result = work(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return f"{time.perf_counter() - start:.1f} s, {peak:.1f} GB, {result}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--format", choices=("parquet", "xpt", "csv"), default="parquet")
    parser.add_argument("--folder", type=Path, help="time this folder of SDTM instead")
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        folder = args.folder or Path(scratch)
        if not args.folder:
            pool.submit(make_study, folder, args.rows, args.format).result()
        print("validate:", pool.submit(measure, check, folder).result(), flush=True)
        if not args.folder:
            print("pandas, reading LB only:", pool.submit(measure, read_only, folder / f"lb.{args.format}").result())


if __name__ == "__main__":
    main()
