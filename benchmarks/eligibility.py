"""Time thirty criteria over a generated OMOP database, or give the share of real protocols' criteria that is queryable.

    python benchmarks/eligibility.py [--persons 1000000]
    python benchmarks/eligibility.py --omop Synthea27Nj_5.4.zip --protocols FOLDER

The time covers loading, indexing the vocabulary, the funnel and every relaxed threshold. The baseline is DuckDB merely
loading the tables and running each criterion's query once.
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

from trialflow.eligibility.assessment import assess, read_source
from trialflow.eligibility.omop import open_database
from trialflow.eligibility.omop_files import COLUMNS
from trialflow.settings import Settings
from trialflow.study_data.omop import AS_OF, write_omop
from trialflow.study_data.protocol import EXCLUSION, INCLUSION

MORE_INCLUSIONS = [
    "Diabetes mellitus for at least 3 months",
    "Hypertension or use of metformin",
    "No heart failure within 1 year",
    "ALT ≤ 5 x ULN",
    "Creatinine < 250 µmol/L",
    "BMI ≥ 25 kg/m2 or ≥ 22 kg/m2 with hypertension",
]
MORE_EXCLUSIONS = [
    "Asthma within 30 days",
    "CABG within 6 months",
    "Heart failure unless asthma",
    "Currently taking insulin",
    "HbA1c > 12% within 1 year",
    "Stroke within 2 years",
    "Diabetic ketoacidosis in the past year",
    "Age > 78 years",
    "AST > 150 U/L",
    "Asthma and heart failure",
    "Myocardial infarction within 12 months",
    "Hypertension and stroke",
    "BMI > 45 kg/m2",
    "Breastfeeding",
]


def time_thirty(persons: int, scratch: Path) -> None:
    omop, source = write_omop(scratch / "omop", persons), scratch / "criteria.txt"
    lines = ["Inclusion criteria", *INCLUSION[:4], *MORE_INCLUSIONS, "Exclusion criteria", *EXCLUSION[:6]]
    source.write_text("\n".join(lines + MORE_EXCLUSIONS), encoding="utf-8")
    settings = Settings.model_validate({"eligibility": {"omop": str(omop), "as_of": AS_OF}})
    started, cpu = time.perf_counter(), time.process_time()
    found = assess(*read_source(source, scratch), settings, scratch)
    print(f"{found.funnel.queried} criteria queried, {found.funnel.eligible:,} of {persons:,} persons qualify")
    print(f"trialflow: {time.perf_counter() - started:.1f} s ({time.process_time() - cpu:.1f} CPU s)")
    started = time.perf_counter()
    with open_database(str(omop)) as database:
        for table in COLUMNS:
            database.columns(table)
        for block in found.blocks:
            database.frame(block.sql or "")
    print(f"baseline: {time.perf_counter() - started:.1f} s")


def share_queryable(protocols: Path, omop: Path, scratch: Path) -> None:
    settings = Settings.model_validate({"eligibility": {"omop": str(omop.resolve()), "as_of": "2022-10-01"}})
    total: Counter[str] = Counter()
    for pdf in sorted(protocols.rglob("*.pdf")):
        blocks = assess(*read_source(pdf, scratch), settings, scratch).blocks
        counts = Counter(block.status for block in blocks)
        counts.update(criteria=len(blocks), partial=sum(b.partial for b in blocks))
        counts.update(understood=sum(b.understood for b in blocks))
        total += counts
        print(pdf.parent.name, dict(counts))
    print(f"all: {dict(total)}: {total['QUERYABLE'] / total['criteria']:.1%} queryable")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--persons", type=int, default=1_000_000)
    parser.add_argument("--protocols", type=Path)
    parser.add_argument("--omop", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.protocols:
            share_queryable(options.protocols, options.omop, Path(scratch))
        else:
            time_thirty(options.persons, Path(scratch))


if __name__ == "__main__":
    main()
