"""Time and memory of a whole study's run, apart from Prefect's start.

    python -m benchmarks.study [--subjects 300 3000]

Each size is run twice. The first run is the baseline of the second, in which nothing has changed, and the first size is
the baseline of the others. 97,000 subjects give ten million records, and need 15 GB of disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.sdtm import peak_memory

# A new process for each run, so that its imports are paid for, as they are on the command line.
RUN = """
import sys, time
import trialflow
from prefect import flow
flow(lambda: None, name="start")()
start = time.perf_counter()
from trialflow.flows import run_study
outcomes = run_study(sys.argv[1], draft=True).outcomes
print(time.perf_counter() - start, sum(each.executed for each in outcomes))
"""


def measure(study: Path, api_url: str) -> tuple[float, str]:
    environment = os.environ | {"PREFECT_API_URL": api_url, "PREFECT_LOGGING_LEVEL": "ERROR"}
    with (
        subprocess.Popen(
            [sys.executable, "-c", RUN, study], env=environment, stdout=subprocess.PIPE, text=True
        ) as process,
        peak_memory(process) as peak,
    ):
        seconds, steps = process.communicate()[0].split()
    return float(seconds), f"{float(seconds):.1f} s, {peak[0] / 1e9:.2f} GB, {steps} steps run"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, nargs="+", default=[300, 3000], help="about 105 records each")
    sizes = parser.parse_args().subjects
    from trialflow.study_data.demo import write_whole_demo

    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"PREFECT_HOME": scratch, "TRIALFLOW_KEYS": f"{scratch}/keys"}
        from prefect.server.api.server import SubprocessASGIServer

        server = SubprocessASGIServer()
        server.start()
        baseline = 0.0
        try:
            for subjects in sizes:
                write_whole_demo(study := Path(scratch, str(subjects)), subjects, sites=max(1, subjects // 50))
                first, said = measure(study, server.api_url)
                baseline = baseline or first
                records = sum(pq.read_metadata(file).num_rows for file in study.glob("results/sdtm/*.parquet"))
                print(
                    f"{subjects:,} subjects, {records:,} records: {said}; {first / baseline:.1f} times the first size"
                )
                again, said = measure(study, server.api_url)
                print(f"  again: {said}; {again / first:.0%} of the first run", flush=True)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
