"""A study's package, made without Prefect."""

from dataclasses import dataclass

import pandas as pd

from tests.pipeline import Mapped
from trialflow.report.submission import write_define_page
from trialflow.sdtm.outputs import outputs, write_labelled
from trialflow.sdtm.programs import PRODUCTION
from trialflow.submission import contents
from trialflow.submission.agreement import require_agreement
from trialflow.submission.define_reader import read_define


@dataclass
class Packaged:
    mapped: Mapped
    definitions: contents.Definitions

    @property
    def folder(self):
        return self.mapped.study.results / "submission"

    @property
    def define(self):
        return read_define(self.folder / "define.xml")

    @property
    def datasets(self):
        return {dataset.name: dataset for dataset in self.define.datasets}

    @property
    def items(self):
        """By OID, without its prefix: AE.AETERM, or VS.VSORRES.SYSBP."""
        items = (item for dataset in self.define.datasets for item in dataset.items)
        return {each.oid.removeprefix("IT."): each for item in items for each in (item, *item.values)}


def label_datasets(mapped):
    results = mapped.study.results
    for output in outputs(mapped.spec):
        frame = pd.read_parquet(PRODUCTION.folder(results) / output.file)
        write_labelled(frame, output, results / "sdtm" / output.file, {})
    return results / "sdtm"


def package(mapped, draft=False):
    """It has passed the agreement gate."""
    study, spec, datasets = mapped.study, mapped.spec, label_datasets(mapped)
    folder = study.results / "submission"
    definitions = contents.write_definitions(study, spec, datasets, folder, contents.creation_time(study, None), draft)
    write_define_page(folder)
    for output in outputs(spec):
        if header := definitions.headers.get(output.name):
            contents.write_dataset(output, datasets, folder, header, draft)
    require_agreement(spec, datasets, folder, draft)
    return Packaged(mapped, definitions)
