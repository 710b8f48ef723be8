"""Measure what central monitoring finds, and how quickly.

usage: python -m benchmarks.monitoring detection [--rounds N] [--seed N]
       python -m benchmarks.monitoring speed [--lab-rows N] [--sites N] [--folder SDTM]

Detection plants one fault at a time in a new fictitious study each round. A fault counts as found only if its own
detector flags its site. The baseline for speed is the time that pandas takes just to read the same files.
"""

import argparse
import resource
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.monitoring_faults import FAULTS, make_study, signals
from trialflow.monitoring import find_site_signals
from trialflow.study_data.expected import to_sdtm
from trialflow.study_data.operations import write_operations
from trialflow.study_data.simulation import simulate

LAB_ROWS_A_SUBJECT = 48
SITE_SPREAD = 0.25


def flags(study: dict[str, pd.DataFrame]) -> set[tuple[str, str]]:
    return set(signals(study).query("flagged")[["site", "detector"]].itertuples(index=False, name=None))


def detection(rounds: int, seed: int) -> None:
    found, alike, unlike, sites = Counter(), Counter(), Counter(), 0
    for number in range(seed, seed + rounds):
        study, rng = make_study(number), np.random.default_rng(number)
        sites += len(study["sites"])
        for counts, flagged in ((alike, flags(study)), (unlike, flags(make_study(number, site_spread=SITE_SPREAD)))):
            counts.update(detector for _, detector in flagged)
            counts["any"] += len({site for site, _ in flagged})
        for detector, faults in FAULTS.items():
            for fault in faults:
                site = rng.choice(study["sites"]["site"])
                subjects = study["DM"].loc[study["DM"]["SITEID"] == site, "USUBJID"]
                found[fault] += (site, detector) in flags(fault(study, subjects, rng))
    print("| Detector | Fault | Found | False alarms | With unlike sites |\n| --- | --- | --- | --- | --- |")
    for detector, faults in FAULTS.items():
        for fault in faults:
            false = f"{alike[detector] / sites:.1%} | {unlike[detector] / sites:.1%}"
            print(f"| `{detector}` | {str(fault.__doc__).rstrip('.')} | {found[fault] / rounds:.0%} | {false} |")
    print(f"| Any | | | {alike['any'] / sites:.1%} | {unlike['any'] / sites:.1%} |")


def write_large_study(folder: Path, lab_rows: int, sites: int) -> int:
    truth = simulate(lab_rows // LAB_ROWS_A_SUBJECT, sites)
    (folder / "sdtm").mkdir()
    for name, frame in to_sdtm(truth).items():
        frame.to_parquet(folder / "sdtm" / f"{name.lower()}.parquet")
    write_operations(truth, folder / "operations", 0)
    return len(truth.labs)


def run_flow(folder: Path) -> tuple[float, float, str]:
    start = time.perf_counter()
    from trialflow.flows import monitor_study

    result = monitor_study(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return time.perf_counter() - start, peak, f"{time.process_time():.1f} CPU s; {result.sites}"


def read_datasets(folder: Path) -> dict[str, pd.DataFrame]:
    start = time.perf_counter()
    datasets = {file.stem.upper(): pd.read_parquet(file) for file in folder.glob("*.parquet")}
    print(f"pandas reads the files in {time.perf_counter() - start:.2f} s")
    return datasets


def speed(lab_rows: int, sites: int, folder: Path | None) -> None:
    if folder:
        datasets, start, cpu = read_datasets(folder), time.perf_counter(), time.process_time()
        flagged = find_site_signals(datasets).query("flagged")
        seconds = f"{time.perf_counter() - start:.2f} s, {time.process_time() - cpu:.2f} CPU s"
        print(f"site signals: {seconds}, {flagged['site'].nunique()} sites flagged")
        return
    # A process for each step, so that the peak of memory is the flow's own.
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        rows = pool.submit(write_large_study, Path(scratch), lab_rows, sites).result()
        seconds, peak, outcome = pool.submit(run_flow, Path(scratch)).result()
        read_datasets(Path(scratch) / "sdtm")
    print(f"monitor_study on {rows:,} lab rows at {sites} sites: {seconds:.1f} s, {peak:.2f} GB; {outcome}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", nargs="?", default="speed", choices=["detection", "speed"])
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--lab-rows", type=int, default=1_000_000)
    parser.add_argument("--sites", type=int, default=200)
    parser.add_argument("--folder", type=Path, help="Time find_site_signals on this folder of Parquet datasets.")
    arguments = parser.parse_args()
    if arguments.what == "detection":
        detection(arguments.rounds, arguments.seed)
    else:
        speed(arguments.lab_rows, arguments.sites, arguments.folder)


if __name__ == "__main__":
    main()
