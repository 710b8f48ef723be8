"""Everything that a study's or a portfolio's folder allows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from trialflow.errors import InputError, TrialflowError
from trialflow.flows.adam import build_adam
from trialflow.flows.eligibility import assess_eligibility
from trialflow.flows.monitoring import monitor_study
from trialflow.flows.protocol import extract_protocol
from trialflow.flows.quality import score_portfolio
from trialflow.flows.review_gate import is_deployed, suspend_for_verdict
from trialflow.flows.sdtm import build_sdtm
from trialflow.records.studies import Member, register
from trialflow.sdtm.stages import Stage
from trialflow.sdtm.study import Study, open_study
from trialflow.settings.operation import ExecutionSettings
from trialflow.tasks import survey
from trialflow.tasks.chain import Chain, Outcome, chain_run, require_success
from trialflow.tasks.notifications import hooks
from trialflow.tasks.stages import RunStage
from trialflow.tasks.supplied import validate_supplied


@dataclass(frozen=True)
class StudyResult:
    results: Path
    report: Path
    outcomes: list[Outcome]


@dataclass(frozen=True)
class _Options:
    draft: bool
    stage: RunStage | None
    resume: bool

    @property
    def key(self) -> tuple[bool, bool]:
        """What can change the results of a pipeline that finishes."""
        return self.draft, self.resume

    @property
    def last(self) -> str | None:
        return "sdtm" if self.stage in get_args(Stage) else self.stage


@flow(name="study", persist_result=False, **hooks())
def run_study(
    study: Path, out: Path | None = None, draft: bool = False, stage: RunStage | None = None, resume: bool = False
) -> StudyResult:
    """Run every pipeline that the folder allows. One that fails or waits stops only those that need it.

    Args:
        study: A study folder, or a portfolio: a folder of them.
        out: The results folder. By default, results/ in that folder.
        draft: Make SDTM without a sign-off, and mark what comes of it as a draft.
        stage: Stop after this pipeline, or this stage of the SDTM pipeline.
        resume: Continue the last SDTM run, with its options.
    """
    root, options = open_study(study, out), _Options(draft, stage, resume)
    survey.require_inputs(root)
    members = survey.register_folder(root)
    with chain_run(root, options.last, root.folder.name if members else root.member.name, options.key) as chain:
        if members:
            chain.outcomes += _each_study.with_options(task_runner=_runner(root.settings.execution))(members, options)
        else:
            _run_pipelines(chain, root, options)
        reports = survey.reports_folder(root, members)
        chain.run(
            "quality", lambda: score_portfolio(reports or root.folder, root.results), "" if reports else "no reports/"
        )
    waiting = {each.study for each in chain.outcomes if (each.pipeline, each.status) == ("sdtm", "waiting")}
    for member in (each for each in members or [root.member] if each.name in waiting and is_deployed()):
        suspend_for_verdict(Study(member.folder, member.results))
    report = root.results / "report" / "index.html"
    require_success(chain.outcomes, report)
    return StudyResult(root.results, report, chain.outcomes)


def _run_pipelines(chain: Chain, study: Study, options: _Options) -> None:
    folder, results = study.folder, study.results
    supplied, no_protocol = survey.supplied_sdtm(study), "" if survey.protocols_in(folder) else "no protocol.pdf"
    extracted = chain.run("protocol", lambda: extract_protocol(folder, results), no_protocol)
    no_criteria = "" if extracted else no_protocol or "it needs the protocol, which was not finished"
    chain.run("eligibility", lambda: assess_eligibility(folder, out=results), no_criteria)
    stage: Any = options.stage if options.stage in get_args(Stage) else None
    no_raw = "sdtm/ holds SDTM already" if supplied else "" if study.raw_files else "no exports in raw/"
    mapped = chain.run(
        "sdtm",
        lambda: build_sdtm(folder, results, options.draft, stage=stage, resume=options.resume, wait=False),
        no_raw,
    )
    if supplied:
        chain.run("validation", lambda: validate_supplied(supplied))
    no_sdtm = "" if mapped or supplied else "no SDTM" if no_raw else "it needs the SDTM, which was not finished"
    chain.run("adam", lambda: build_adam(folder, results), no_sdtm)
    chain.run(
        "monitoring", lambda: monitor_study(folder, results), "" if no_raw and survey.lists_subjects(study) else no_sdtm
    )


@flow(name="studies", persist_result=False, validate_parameters=False)
def _each_study(members: list[Member], options: _Options) -> list[Outcome]:
    started = [_start.with_options(name=member.folder.name).submit(member, options) for member in members]
    return [outcome for each in started for outcome in each.result()]


@task(cache_policy=NO_CACHE, persist_result=False)
def _start(member: Member, options: _Options) -> list[Outcome]:
    """A flow of its own, so that the study's steps run on threads wherever this task has been sent."""
    return _one_study(member, options)


@flow(name="portfolio study", persist_result=False, validate_parameters=False)
def _one_study(member: Member, options: _Options) -> list[Outcome]:
    study = Study(member.folder, member.results)
    register(member)
    with chain_run(study, options.last, member.name, options.key) as chain:
        try:
            _run_pipelines(chain, study, options)
        except TrialflowError as error:  # What is wrong with one study's settings stops no other study.
            chain.refuse(error)
    return chain.outcomes


def _runner(settings: ExecutionSettings) -> Any:
    if settings.runner == "threads":
        return ThreadPoolTaskRunner(max_workers=settings.workers)
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("execution.runner is dask, which is not installed.", "Install trialflow[dask].") from None
    if settings.dask_address:
        return DaskTaskRunner(address=settings.dask_address)
    local = {"n_workers": settings.workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    return DaskTaskRunner(cluster_kwargs=local | {"memory_limit": 0})
