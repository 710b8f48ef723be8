"""Telling people, once each, of critical alerts, QTL breaches, waiting reviews and failures.

What is due is read from the results folder, and what was sent is in its audit trail. So a message that could not be
delivered is tried again after the next run. A message names a study and a site, and never a subject.
"""

import os
import smtplib
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.message import EmailMessage
from pathlib import Path
from typing import Any, Literal

import filelock
from prefect import Flow
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.utilities.asyncutils import run_coro_as_sync
from pydantic import Field, SecretStr

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.records.studies import load_members, portfolio_of, source_folder, with_members
from trialflow.settings import load_settings
from trialflow.tasks.chain import is_summary
from trialflow.tasks.faults import is_transient
from trialflow.tasks.notices import Notice, due_notices, name_of, note_failure
from trialflow.tasks.pipeline_run import headline_of
from trialflow.tasks.steps import log

BLOCKS_VARIABLE = "TRIALFLOW_NOTIFY"
_SENT = "notification.sent"
_MOST_LINES = 50


class SmtpEmail(NotificationBlock):
    """Sends trialflow's notifications through your own mail server."""

    _block_type_name = "SMTP Email"
    _block_type_slug = "smtp-email"

    host: str
    port: int = 587
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str = ""
    password: SecretStr = SecretStr("")
    sender: str
    recipients: list[str] = Field(min_length=1)

    async def notify(self, body: str, subject: str | None = None) -> None:
        message, trusted = EmailMessage(), ssl.create_default_context()
        message["From"], message["To"] = self.sender, ", ".join(self.recipients)
        message["Subject"] = " ".join((subject or "trialflow").split())
        message.set_content(body)
        direct = self.security == "tls"
        options: dict[str, Any] = {"context": trusted} if direct else {}
        with (smtplib.SMTP_SSL if direct else smtplib.SMTP)(self.host, self.port, timeout=30, **options) as server:
            if self.security == "starttls":
                server.starttls(context=trusted)
            if self.username:
                server.login(self.username, self.password.get_secret_value())
            server.send_message(message)


def hooks(folder_parameter: str = "study") -> dict[str, Any]:
    """For `@flow`, whose name is that of its pipeline. The parameter names the study or portfolio."""

    def after(flow: Flow, flow_run: FlowRun, state: State) -> None:
        folder = Path(flow_run.parameters[folder_parameter]).resolve()
        folder = folder.parent if folder.is_file() else folder
        results = Path(flow_run.parameters.get("out") or folder / "results").resolve()
        # A run inside `run_study` leaves it to that run, so that all comes in one message.
        if flow_run.parent_task_run_id and _in_chain(results):
            return
        if headline := _failure_in(state):
            _keep_failure(folder, results, flow.name, headline)
        notify(folder, results)

    listed: list[Callable] = [after]
    return {"on_completion": listed, "on_failure": listed, "on_crashed": listed}


def notify(folder: Path, results: Path) -> None:
    """Send what is due. For a study of a portfolio, that is all that is due in the portfolio."""
    root = portfolio_of(results) or results
    if not root.is_dir() or not (audiences := _audiences(folder, root)):
        return
    with filelock.FileLock(root / ".notifying.lock"):
        for audience in audiences:
            _tell(audience, root)


@dataclass(frozen=True)
class _Audience:
    """Blocks, and the study or portfolio that they are told of."""

    blocks: list[str]
    folder: Path
    results: Path


def _audiences(folder: Path, root: Path) -> list[_Audience]:
    """A portfolio's blocks hear of all its studies, and a study's own only of that study."""
    folder = source_folder(root) or folder
    shared = _blocks(folder)
    audiences = [_Audience(shared, folder, root)]
    for member in load_members(root):
        own = [name for name in _blocks(member.folder) if name not in shared]
        audiences.append(_Audience(own, member.folder, member.results))
    return [each for each in audiences if each.blocks]


def _tell(audience: _Audience, root: Path) -> None:
    places = with_members(audience.results)
    due = [notice for place in places for notice in due_notices(place)]
    # A block may have been named in the portfolio before it was named in the study, or the other way round.
    sendings = [entry.details for place in {root, *places} for entry in AuditTrail(place).entries(_SENT)]
    for name in audience.blocks:
        sent = {key for sending in sendings if sending["block"] == name for key in sending["keys"]}
        new = [notice for notice in due if notice.key not in sent]
        if new and _send(name, audience.folder, audience.results, new):
            AuditTrail(audience.results).append(_SENT, "trialflow", block=name, keys=[notice.key for notice in new])


def _failure_in(state: State) -> str | None:
    """Its headline. None if the run finished or waits, or only lists the failures of its pipelines."""
    if state.is_completed():
        return None
    error = getattr(state.data, "result", state.data)
    if not state.is_failed() or not isinstance(error, Exception):
        return f"the run ended as {state.name}."
    if isinstance(error, AwaitingReview) or is_summary(error):
        return None
    # A library's message may quote a cell.
    is_safe = isinstance(error, TrialflowError) or is_transient(error)
    return headline_of(error) if is_safe else f"an unexpected {type(error).__name__} stopped the run."


def _keep_failure(folder: Path, results: Path, pipeline: str, headline: str) -> None:
    """Where nothing can be written, as on a drive that is not mounted, it is told at once and on every run."""
    if not _audiences(folder, portfolio_of(results) or results):
        return
    study = name_of(results, folder)
    if folder.is_dir() or results.is_dir():
        with suppress(TrialflowError, OSError):
            note_failure(results, study, pipeline, headline)
            return
    for name in _blocks(folder):
        _send(name, folder, results, [Notice("", f"{study}: {pipeline} failed: {headline}")])


def _in_chain(results: Path) -> bool:
    states = (runs.load_run(place, runs.CHAIN) for place in (results, portfolio_of(results)) if place)
    return any(state and state.status == "running" for state in states)


def _blocks(folder: Path) -> list[str]:
    """The environment's still count when `study.yaml` cannot be read, which is a failure worth telling."""
    named = os.environ.get(BLOCKS_VARIABLE, "").replace(",", " ").split()
    try:
        return list(dict.fromkeys([*named, *load_settings(folder).notifications.blocks]))
    except TrialflowError:
        return named


def _send(name: str, folder: Path, results: Path, notices: list[Notice]) -> bool:
    lines = [notice.text for notice in notices[:_MOST_LINES]]
    lines += [f"... and {len(notices) - _MOST_LINES:,} more."] * (len(notices) > _MOST_LINES)
    body = "\n".join([*lines, "", f"Report: {results / 'report' / 'index.html'}"])
    try:
        block: Any = Block.load(name, _sync=True)  # type: ignore[call-arg]
        with block.raise_on_failure():
            sending = block.notify(body, f"trialflow: {len(notices)} notice(s) for {folder.name}")
            if sending:
                run_coro_as_sync(sending)
    except Exception as error:  # A mail server that is down must not fail a run. Its message may hold a secret address.
        # The hook of a killed run is called by its worker, which has no run's log to write to.
        log.warning(
            "the block %s could not notify (%s), and is tried again after the next run",
            name,
            type(error).__name__,
            extra={"send_to_api": FlowRunContext.get() is not None},
        )
        return False
    return True
