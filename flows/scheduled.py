"""What the schedules of monitoring and scoring start, for a study or a portfolio.

A schedule outlives the folder's contents, so each run looks at what is there now. A deployment is named after its flow,
so these have the names of the flows whose work they do.
"""

import datetime
from functools import partial
from pathlib import Path

from prefect import flow

from trialflow.flows.monitoring import monitor_study
from trialflow.flows.quality import READERS, score_portfolio
from trialflow.records.studies import Member, register
from trialflow.report.overview import write_overview
from trialflow.sdtm.study import Study, open_study
from trialflow.tasks import survey
from trialflow.tasks.chain import attempt, require_success
from trialflow.tasks.notifications import hooks
from trialflow.tasks.steps import log


@flow(name="monitoring", persist_result=False, **hooks())
def monitor_folder(study: Path, out: Path | None = None) -> None:
    """Monitor a study, or each study of a portfolio. One that fails stops no other.

    Args:
        study: A study folder, or a portfolio: a folder of them.
        out: The results folder. By default, results/ in that folder.
    """
    root = open_study(study, out)
    if not survey.lists_subjects(root):
        survey.require_inputs(root)
    members = survey.register_folder(root)
    outcomes = [
        attempt(member.name, member.results, "monitoring", partial(_monitor, member))
        for member in members or [root.member]
        if _is_ready(member)
    ]
    require_success(outcomes, write_overview(root.results))


@flow(name="quality", persist_result=False, task_runner=READERS, **hooks("portfolio"))
def score_folder(
    portfolio: Path, out: Path | None = None, as_of: datetime.date | None = None, freeze_references: bool = False
) -> None:
    """Score the operational reports of a study or portfolio, if it has any.

    Args:
        portfolio: A study folder, or a folder of them.
        out: The results folder. By default, results/ in that folder.
        as_of: The day on which the reports were made. By default, the one that they imply.
        freeze_references: Keep the last run's references, so that issue scores can be compared with it.
    """
    root = open_study(portfolio, out)
    reports = survey.reports_folder(root, survey.find_members(root))
    # Reports that were scored before and have gone are a failure, and so is a folder that holds no study.
    if not reports and survey.has_inputs(root) and not (root.results / "quality").is_dir():
        log.info("%s: scoring is skipped: no reports/", root.folder.name)
        return
    score_portfolio.fn(reports or root.folder, root.results, as_of, freeze_references)


def _is_ready(member: Member) -> bool:
    if ready := survey.can_be_monitored(Study(member.folder, member.results)):
        log.info("%s: monitoring", member.name)
    else:
        log.info("%s: monitoring is skipped: no SDTM yet", member.name)
    return ready


def _monitor(member: Member) -> object:
    """Not as a subflow, whose hooks would send a message for each study."""
    register(member)
    return monitor_study.fn(member.folder, member.results)
