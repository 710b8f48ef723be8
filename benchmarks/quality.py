"""Time and memory of scoring a portfolio, apart from Prefect's start.

    python benchmarks/quality.py [--studies 23] [--subjects 58000]

The baseline, measured in the same run, is pandas with openpyxl merely reading the same workbooks. The scores are also
checked against the generator's truth. PREFECT_API_URL names a server to use; without it, a temporary one starts.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from openpyxl import load_workbook

from trialflow.study_data.portfolio import PlantedStudy, write_portfolio

# A new process for each run, so that its imports are paid for, as they are on the command line.
RUN = """
import sys, time
from pathlib import Path
import trialflow
from prefect import flow
flow(lambda: None, name="start")()
clock, cpu = time.perf_counter(), time.process_time()
from trialflow.flows import score_portfolio
result = score_portfolio(Path(sys.argv[1]))
print(time.perf_counter() - clock, time.process_time() - cpu, sum(step.startswith("read") for step in result.executed))
"""


def score(label: str, folder: Path) -> tuple[float, float]:
    environment = os.environ | {"PREFECT_LOGGING_LEVEL": "ERROR"}
    printed = subprocess.check_output([sys.executable, "-c", RUN, str(folder)], env=environment, text=True)
    seconds, cpu, read = map(float, printed.split())
    print(f"{label}: {seconds:.1f} s ({cpu:.1f} CPU s), workbooks read: {read:.0f}", flush=True)
    return seconds, cpu


def read_with_pandas(workbooks: list[Path]) -> tuple[float, float]:
    clock, cpu = time.perf_counter(), time.process_time()
    sheets = (sheet for path in workbooks for sheet in pd.read_excel(path, None, engine="openpyxl").values())
    cells = sum(int(sheet.count().sum()) for sheet in sheets)
    seconds, cpu = time.perf_counter() - clock, time.process_time() - cpu
    print(f"pandas with openpyxl reading {cells:,} cells: {seconds:.1f} s ({cpu:.1f} CPU s)")
    return seconds, cpu


def compare_with_truth(planted: list[PlantedStudy], folder: Path) -> None:
    truth = pd.concat([study.truth.assign(study=study.name) for study in planted]).set_index(["study", "subject"])
    subjects = pd.read_parquet(folder / "subjects.parquet").set_index(["study", "subject"])
    pd.testing.assert_frame_equal(subjects[truth.columns].sort_index(), truth.sort_index(), check_dtype=False)
    sites = pd.read_parquet(folder / "sites.parquet").set_index(["study", "site"])
    risks = [sites["risk"][study.name, site] for study in planted for site in study.problems if site]
    print(f"{len(subjects):,} subjects at {len(sites):,} sites have their true features.")
    print(f"Sites with a planted problem that are High: {risks.count('High')} of {len(risks)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=23)
    parser.add_argument("--subjects", type=int, default=58_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        planted = write_portfolio(folder, arguments.studies, arguments.subjects)
        workbooks = sorted(folder.rglob("*.xlsx"))
        seconds, cpu = score("The whole job", folder)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(f"Peak memory: {peak / 1e9:.2f} GB")
        compare_with_truth(planted, folder / "results" / "quality")
        baseline, baseline_cpu = read_with_pandas(workbooks)
        print(f"The whole job is {baseline / seconds:.1f} times faster ({baseline_cpu / cpu:.1f} by CPU time).")

        changed = next(path for path in workbooks if "EDRR" in path.name)
        book = load_workbook(changed)
        book.worksheets[0].delete_rows(2)
        book.save(changed)
        score("After one workbook changes", folder)


if __name__ == "__main__":
    main()
