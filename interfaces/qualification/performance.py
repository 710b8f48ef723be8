"""Performance qualification: a study of realistic size, against what its generator knows to be true."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from trialflow.flows import build_sdtm
from trialflow.interfaces.qualification.operation import expect
from trialflow.records.audit import AuditTrail
from trialflow.settings.privacy import PrivacySettings
from trialflow.study_data.demo import write_demo
from trialflow.study_data.diabetes import true_sdtm
from trialflow.tasks.export import Request, export, find_source

_WRITERS, _ENTRIES = 8, 200


@dataclass
class Performance:
    folder: Path
    subjects: int

    def whole_study(self) -> str:
        write_demo(self.folder, self.subjects)
        start = time.perf_counter()
        result, compared = build_sdtm(self.folder, draft=True), 0
        seconds = time.perf_counter() - start
        for domain, wanted in true_sdtm(subjects=self.subjects).items():
            # Converted results are rounded, and the generator's are not.
            variables = [str(name) for name in wanted if not str(name).endswith("STRESN")]
            made = pd.read_parquet(result.results / "sdtm" / f"{domain.lower()}.parquet", columns=variables)
            expect(_records(made) == _records(wanted[variables]), True, f"That {domain} is as generated")
            compared += made.size
        expect(result.conformance_errors, 0, "The number of conformance errors")
        return (
            f"{sum(result.datasets.values()):,} records in {seconds:.0f} s, and all {compared:,} cells compared agree"
        )

    def deidentification(self) -> str:
        source, results = find_source(self.folder, None)
        export(source, results, Request("advanced", "PQ", PrivacySettings()))
        text = "".join(file.read_text(encoding="utf-8") for file in (results / "export").iterdir())
        left = [each for each in pd.read_parquet(source.path / "dm.parquet")["USUBJID"] if each in text]
        expect(len(left), 0, "The number of subjects' identifiers that are left")
        dm = pd.read_csv(results / "export" / "dm.csv", dtype=str, keep_default_na=False)
        smallest = dm.groupby(["AGETXT", "SEX", "RACE", "REGION", "SITEID"]).size().min()
        expect(smallest >= PrivacySettings().k, True, "That every group is large enough")
        return f"no subject's identifier is left, and the smallest group, counted anew, has {smallest}"

    def concurrent_records(self) -> str:
        trail, start = AuditTrail(self.folder / "concurrent"), time.perf_counter()
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(lambda number: trail.append("qualification", "PQ", count=number), range(_ENTRIES)))
        seconds = time.perf_counter() - start
        expect(sorted(entry.details["count"] for entry in trail.entries()), list(range(_ENTRIES)), "What was recorded")
        expect(trail.verify(), [], "What is wrong with the trail")
        return f"{_WRITERS} writers added {_ENTRIES} entries in {seconds:.1f} s, and none was lost"


def _records(frame: pd.DataFrame) -> list[tuple[str, ...]]:
    def spell(cell: object) -> str:
        try:
            return "" if pd.isna(cell) else f"{float(cell):.10g}"  # type: ignore[arg-type]
        except ValueError:
            return str(cell).upper()

    return sorted(frame.astype(object).map(spell).itertuples(index=False, name=None))
