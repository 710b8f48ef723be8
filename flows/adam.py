"""SDTM to analysis datasets."""

from dataclasses import dataclass
from pathlib import Path

from prefect import flow

from trialflow.records.studies import register
from trialflow.sdtm.folder import find_sdtm
from trialflow.sdtm.study import open_study
from trialflow.tasks.adam import derive, publish
from trialflow.tasks.notifications import hooks
from trialflow.tasks.pipeline_run import pipeline_run


@dataclass(frozen=True)
class AdamResult:
    draft: bool
    results: Path
    report: Path
    datasets: dict[str, int]
    notes: int
    executed: list[str]
    reused: list[str]


@flow(name="adam", persist_result=False, **hooks())
def build_adam(study: Path, out: Path | None = None) -> AdamResult:
    """Derive ADSL, ADAE and ADLB from a study's SDTM.

    Args:
        study: The study folder, or a folder of SDTM datasets.
        out: The results folder. By default, results/ in the study folder.
    """
    source = find_sdtm(open_study(study, out))
    register(source.study.member)
    with pipeline_run("adam", source.study.results) as run:
        derived = derive(run, source)
        report = publish(run, source, derived)
    return AdamResult(source.draft, run.results, report, derived.records, derived.notes, run.executed, run.reused)
