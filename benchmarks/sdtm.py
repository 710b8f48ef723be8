"""Time and memory of the SDTM flow, apart from Prefect's start.

    python benchmarks/sdtm.py [--subjects 9700] [--pilot FOLDER_OF_RAW_FILES]

The baseline, measured in the same run, is pandas merely reading the same raw files.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
# A new process for each study, so that its imports are paid for, as they are on the command line.
RUN = """
import sys, time
from pathlib import Path
import trialflow
from prefect import flow
flow(lambda: None, name="start")()
last = time.perf_counter()
from trialflow.flows import build_sdtm
for stage in sys.argv[2:]:
    result = build_sdtm(Path(sys.argv[1]), draft=True, stage=stage)
    print(stage, time.perf_counter() - last, sum(result.datasets.values()), flush=True)
    last = time.perf_counter()
"""


@contextmanager
def peak_memory(process: subprocess.Popen[str]) -> Iterator[list[int]]:
    """The largest resident memory of the process and its children together, since the list was last reset."""
    peak = [0]

    def watch() -> None:
        while process.poll() is None:
            with suppress(psutil.Error):
                own = psutil.Process(process.pid)
                peak[0] = max(peak[0], sum(each.memory_info().rss for each in (own, *own.children(recursive=True))))
            time.sleep(0.05)

    threading.Thread(target=watch, daemon=True).start()
    yield peak


def measure(name: str, study: Path, stages: dict[str, str], api_url: str) -> None:
    import pandas as pd

    start = time.perf_counter()
    for file in (study / "raw").glob("*.csv"):
        pd.read_csv(file, dtype=str, encoding="latin-1", on_bad_lines="skip")
    print(f"{name}. Baseline, pandas reading its CSV files: {time.perf_counter() - start:.1f} s")
    environment = os.environ | {"PREFECT_API_URL": api_url, "PREFECT_LOGGING_LEVEL": "ERROR"}
    command = [sys.executable, "-c", RUN, str(study), *stages.values()]
    with (
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process,
        peak_memory(process) as peak,
    ):
        assert process.stdout
        for label, line in zip(stages, process.stdout, strict=True):
            _, seconds, records = line.split()
            counted = f", {int(records):,} records" if int(records) else ""
            print(f"  {label}: {float(seconds):.1f} s, {peak[0] / 1e9:.2f} GB{counted}")
            peak[0] = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=9700, help="about 103 records each")
    parser.add_argument("--pilot", type=Path, default=ROOT.parent / "shared/data/pilot/raw")
    arguments = parser.parse_args()
    from trialflow.study_data.demo import write_demo

    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PREFECT_HOME"] = scratch
        from prefect.server.api.server import SubprocessASGIServer

        server = SubprocessASGIServer()
        server.start()
        try:
            if arguments.pilot.is_dir():
                pilot = shutil.copytree(ROOT / "study_data/examples/cdisc_pilot", Path(scratch) / "pilot")
                (pilot / "raw").mkdir(exist_ok=True)
                for file in arguments.pilot.iterdir():
                    shutil.copyfile(file, pilot / "raw" / file.name)
                measure("CDISC pilot", pilot, {"whole flow": "package", "again, unchanged": "package"}, server.api_url)
            write_demo(Path(scratch) / "large", arguments.subjects, sites=max(1, arguments.subjects // 50))
            stages = {
                "ingest, gates, spec and review": "review",
                "production, QC and compare": "compare",
                "conformance and the package": "package",
            }
            measure(f"Demo with {arguments.subjects:,} subjects", Path(scratch) / "large", stages, server.api_url)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
