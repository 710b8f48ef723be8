"""Telling people, once each, of critical alerts, QTL breaches, waiting reviews and failures.

What is due is read from the results folder, and what was sent is in its audit trail. So a message that could not be
delivered is tried again after the next run. A message names a study and a site, and never a subject.
"""

import os
import smtplib
import ssl
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from email.message import EmailMessage
from pathlib import Path
from typing import Any, Literal

import filelock
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State
from prefect.utilities.asyncutils import run_coro_as_sync
from pydantic import Field, SecretStr

from trialflow.errors import TrialflowError
from trialflow.files import hash_content
from trialflow.records import runs
from trialflow.records.alerts import AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.records.studies import load_members, portfolio_of, source_folder
from trialflow.settings import load_settings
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


@dataclass(frozen=True)
class Notice:
    key: str
    text: str


def hooks(folder_parameter: str = "study") -> dict[str, Any]:
    """For `@flow`. The parameter names the study or portfolio."""

    def after(flow: object, flow_run: FlowRun, state: State) -> None:
        folder = Path(flow_run.parameters[folder_parameter]).resolve()
        folder = folder.parent if folder.is_file() else folder
        results = Path(flow_run.parameters.get("out") or folder / "results").resolve()
        # A run inside `run_study` leaves it to that run, so that all comes in one message.
        if not (flow_run.parent_task_run_id and _in_chain(results)):
            notify(folder, results, None if state.is_completed() else f"{flow_run.name} ended: {state.name}.")

    listed: list[Callable] = [after]
    return {"on_completion": listed, "on_failure": listed, "on_crashed": listed}


def notify(folder: Path, results: Path, mishap: str | None = None) -> None:
    """`mishap` is told only if the results show no failure of their own: the run was killed, or never began."""
    if not (blocks := _blocks(folder, results)) or not folder.is_dir():
        return
    trail = AuditTrail(results)
    results.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(results / ".notifying.lock"):
        due = list(_due(results, mishap))
        for name in blocks:
            sent = {
                key for entry in trail.entries(_SENT) if entry.details["block"] == name for key in entry.details["keys"]
            }
            if (new := [notice for notice in due if notice.key not in sent]) and _send(name, folder, results, new):
                trail.append(_SENT, "trialflow", block=name, keys=[notice.key for notice in new])


def _in_chain(results: Path) -> bool:
    states = (runs.load_run(place, runs.CHAIN) for place in (results, portfolio_of(results)) if place)
    return any(state and state.status == "running" for state in states)


def _blocks(folder: Path, results: Path) -> list[str]:
    """The environment's still count when `study.yaml` cannot be read, which is a failure worth telling."""
    named = os.environ.get(BLOCKS_VARIABLE, "").replace(",", " ").split()
    try:
        return list(dict.fromkeys([*named, *load_settings(source_folder(results) or folder).notifications.blocks]))
    except TrialflowError:
        return named


def _due(results: Path, mishap: str | None) -> Iterator[Notice]:
    places = {results: results.parent.name} | {member.results: member.name for member in load_members(results)}
    troubles = [notice for place, study in places.items() for notice in _troubles(place, study)]
    yield from troubles
    if mishap and not troubles:
        last = AuditTrail(results).entries("run.finished")[-1:]
        yield Notice(hash_content(["mishap", [each.number for each in last]])[:16], f"The run {mishap}")
    for place in places:
        for alert in AlertStore(place).alerts():
            if alert.status == "open" and (alert.severity == "CRITICAL" or alert.kind.startswith("qtl")):
                where = f"{alert.study}, site {alert.site}" if alert.site else alert.study
                what = alert.kind.replace("_", " ") if alert.subject else alert.message
                key = f"{alert.id}:{alert.raised_run}:{alert.severity}"
                yield Notice(key, f"{where}: {alert.severity} alert {alert.id}: {what}")


def _troubles(results: Path, study: str) -> Iterator[Notice]:
    """The same failure is told again only after that pipeline has finished once more."""
    for pipeline, state in runs.load_runs(results).items():
        if state.status in ("failed", "waiting") and (pipeline != runs.CHAIN or state.headline):
            manifest = runs.load_manifest(results, pipeline)
            cause = state.awaiting if state.status == "waiting" else state.headline
            key = hash_content([study, pipeline, state.status, cause, manifest and manifest.run])[:16]
            what = "is waiting for a review" if state.status == "waiting" else f"failed: {state.headline}"
            yield Notice(key, f"{study}: {pipeline} {what}")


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
        log.warning(
            "the block %s could not notify (%s), and is tried again after the next run", name, type(error).__name__
        )
        return False
    return True
