"""The SDTM logic from raw files to both programs' output, without Prefect."""

import contextlib
from dataclasses import dataclass

import duckdb
import pandas as pd

from trialflow.sdtm.accounts import unmapped_rows, value_problems
from trialflow.sdtm.compare import compare_files
from trialflow.sdtm.drafting import current_spec
from trialflow.sdtm.outputs import ORIGIN, outputs
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.programs import PRODUCTION, QC, write_programs
from trialflow.sdtm.raw import RawTable, stage_file
from trialflow.sdtm.review import review_spec
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.study import Study, open_study


@dataclass
class Mapped:
    study: Study
    tables: list
    spec: Spec

    def __getitem__(self, name):
        frame = pd.read_parquet(PRODUCTION.folder(self.study.results) / f"{name.lower()}.parquet").drop(columns=ORIGIN)
        return frame.astype(object).where(frame.notna(), None)

    def rows(self, name, *variables):
        return [
            row if len(row) > 1 else row[0] for row in self[name][list(variables)].itertuples(index=False, name=None)
        ]

    @property
    def decisions(self):
        return {decision.id: decision for decision in self.spec.decisions}

    @property
    def findings(self):
        return review_spec(self.spec, self.study, self.tables)

    @property
    def problems(self):
        return value_problems(self.spec, self.study.domains, self.tables, PRODUCTION.folder(self.study.results))

    @property
    def unmapped(self):
        return unmapped_rows(self.spec, self.tables, PRODUCTION.folder(self.study.results))

    def run(self):
        """Run both programs as they stand, and return their differences."""
        results = self.study.results
        QC.folder(results).mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(results), duckdb.connect() as database:
            exec(PRODUCTION.path(results).read_text(encoding="utf-8"), {})
            database.execute(QC.path(results).read_bytes().decode())
        compared = [
            compare_files(output, PRODUCTION.folder(results), QC.folder(results)) for output in outputs(self.spec)
        ]
        return {each.dataset: each.differences for each in compared if each.differences}


def write_files(folder, files):
    """A name that ends in .csv goes into raw/, unless it is the annotated CRF."""
    for name, text in files.items():
        path = folder / ("raw" if name.endswith(".csv") and name != "acrf.csv" else "") / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            "\n".join(line.removeprefix(" " * 8) for line in text.strip("\n ").split("\n")) + "\n", encoding="utf-8"
        )
    return folder


def draft(folder):
    study = open_study(folder)
    infos = [i for file in study.raw_files for i in stage_file(file, study.settings.for_file(file.name), study.results)]
    tables = [RawTable(info, study.results) for info in infos]
    return Mapped(study, tables, current_spec(study, tables))


def map_study(folder, files=None):
    """Draft, review, run both programs and require that they agree."""
    mapped = draft(write_files(folder, files or {}))
    assert [finding for finding in mapped.findings if finding.blocks(draft=True)] == []
    write_programs(make_plan(mapped.spec, mapped.study.registry), mapped.study.results, draft=True)
    assert mapped.run() == {}
    return mapped


SMALL_STUDY = {
    "dm.csv": """
        STUDY,SITE,SUBJECT,BRTHDAT,SEX,RACE,COUNTRY,ARM,ICDAT
        TINY,01,Q7001,1960-02-29,Male,White,USA,Placebo,2021-02-20
        TINY,01,Q7002,1971-07-04,F,Martian,USA,Active,2021-02-21
        TINY,02,Q7003,1980-01-15,female,Asian,Canada,Active,2021-02-22
        """,
    "ex.csv": """
        SUBJECT,EXTRT,EXDOSE,EXDOSU,EXSTDAT,EXENDAT
        Q7001,Placebo,0,mg,28-Feb-2021,30-Mar-2021
        Q7002,Fictamol,50,mg,01-Mar-2021,31-Mar-2021
        Q7003,Fictamol,50,mg,02-Mar-2021,01-Apr-2021
        """,
    "ae.csv": """
        SUBJECT,AETERM,AEDECOD,AESEV,AESTDAT,AEENDAT
        Q7001,Zorbitis ± itch,Zorbitis,Mild,27-Feb-2021,28 Feb 2021
        Q7002,Headache,Headache,Severe,UN-FEB-2021,2021-02-60
        """,
}


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def published(results):
    files = [path for folder in ("sdtm", "submission") for path in (results / folder).glob("*")]
    return {path.relative_to(results).as_posix(): path.read_bytes() for path in files}
