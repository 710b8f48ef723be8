"""The steps of an ADaM run."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from trialflow.adam.derive import DOMAINS, VERSIONS, derive_adam
from trialflow.adam.outputs import write_adam
from trialflow.adam.summary import count_subjects
from trialflow.markdown import plain, table
from trialflow.records.runs import hash_files
from trialflow.report.adam import write_report
from trialflow.sdtm.folder import SdtmFolder, load_sdtm
from trialflow.standards.catalogue import imports_in_use, load_standards
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import Made, log, submit


@dataclass(frozen=True)
class Derived:
    study_id: str
    files: list[str]
    records: dict[str, int]
    notes: int
    counts: dict[str, dict[str, dict[str, int]]]


def derive(run: Run, source: SdtmFolder) -> Derived:
    settings, versions = source.study.settings, _versions(source)

    def work() -> Made:
        adam = derive_adam(load_sdtm(source, DOMAINS, compact_long=True), settings.adam)
        files, notes = write_adam(adam, _ready(run), versions, source.draft)
        records = {name: len(dataset.frame) for name, dataset in adam.datasets.items()}
        study_id = next(iter(adam.datasets["ADSL"].frame.get("STUDYID", default=pd.Series()).dropna()), "")
        names = [file.name for file in files]
        return Made(files, vars(Derived(study_id, names, records, len(notes), count_subjects(adam))))

    log.info("Deriving ADaM from %s", source.path)
    chosen = [settings.model_dump(mode="json", include={"adam", "read"}), versions, source.draft]
    reads = [*source.files, *imports_in_use(source.study.folder)]
    return Derived(**submit(run, "derive", "ADaM", work, reads, chosen).result())


def publish(run: Run, source: SdtmFolder, derived: Derived) -> Path:
    """Put the datasets in place and seal the run. Returns its report."""
    study = source.study
    outputs = run.publish("adam", [_ready(run) / name for name in derived.files])
    report = write_report(
        run.results,
        study.settings.study_id or derived.study_id or study.folder.name,
        run.id,
        source.path,
        derived.counts,
    )
    sizes = ", ".join(f"{name} {records:,}" for name, records in derived.records.items())
    run.describe(f"{'Draft. ' if source.draft else ''}Records: {sizes}. Notes on the data: {derived.notes}.", report)
    run.keep(report)
    settings = study.settings.adam.model_dump(mode="json")
    run.finish(
        hash_files(study.folder, source.files), outputs, settings, versions=_versions(source), draft=source.draft
    )
    records = table(["Dataset", "Records"], [list(item) for item in derived.records.items()])
    summary = f"# ADaM{' (DRAFT)' if source.draft else ''}\n\nReport: {plain(report)}\n\n{records}"
    create_markdown_artifact(summary, key="adam-summary", description=f"ADaM run {run.id}")
    return report


def _versions(source: SdtmFolder) -> dict[str, str]:
    return VERSIONS | load_standards(source.study.folder).versions


def _ready(run: Run) -> Path:
    return run.results / ".cache" / "adam"
