"""Time a de-identified export of about 100,000 rows, apart from start-up.

    python benchmarks/export.py [--folder SDTM]

The baseline, measured in the same run, is pandas merely writing the same tables.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from trialflow.sdtm.folder import load_sdtm
from trialflow.settings.privacy import PrivacySettings
from trialflow.tasks.export import Request, export, find_source


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "shared/data/pilot/sdtm")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TRIALFLOW_KEYS"] = f"{scratch}/keys"
        source, results = find_source(parser.parse_args().folder, Path(scratch, "results"))
        frames = load_sdtm(source).datasets
        print(f"{sum(map(len, frames.values())):,} rows")
        for kind in ("csv", "xlsx"):
            for level in ("basic", "intermediate", "advanced"):
                start = time.perf_counter()
                export(source, results, Request(level, "benchmark", PrivacySettings(), kind))
                print(f"  {level} as {kind}: {time.perf_counter() - start:.2f} s")
            start = time.perf_counter()
            for name, frame in frames.items():
                (frame.to_csv if kind == "csv" else frame.to_excel)(f"{scratch}/{name}.{kind}", index=False)
            print(f"  pandas, only writing {kind}: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main()
