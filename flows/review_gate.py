"""The human gate: pausing or suspending a run on a typed form, and resuming it."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

import httpx
from prefect import pause_flow_run, resume_flow_run, suspend_flow_run
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.exceptions import FlowPauseTimeout, ObjectNotFound, PrefectException
from prefect.input import RunInput
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Cancelled

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.flows.spec_form import record_answer, spec_form
from trialflow.records.audit import Entry
from trialflow.records.runs import Pause, exclusive, load_run, save_run
from trialflow.sdtm.signoff import verdicts
from trialflow.sdtm.study import Study
from trialflow.tasks.notifications import notify
from trialflow.tasks.pipeline_run import Run, patience
from trialflow.tasks.sdtm_run import PIPELINE, SdtmRun
from trialflow.tasks.signing import awaiting_signature
from trialflow.tasks.steps import log

_SECONDS_A_DAY = 86_400
_UNREACHABLE = (httpx.HTTPError, PrefectException, RuntimeError)


@dataclass(frozen=True)
class Gate:
    """What differs between the drafts that people review."""

    pipeline: str
    subject: str
    form: Callable[[Study, str], type[RunInput]]
    record: Callable[[Study, Pause, dict[str, Any]], str]
    """Records a form's answer. Returns why it was refused, if it was."""
    verdicts: Callable[[Path], list[Entry]]
    options: tuple[str, ...] = ()
    """Of `trialflow review`."""


SPEC_GATE = Gate(PIPELINE, "spec", spec_form, record_answer, verdicts)


def await_verdict(run: SdtmRun, wait: bool) -> None:
    """Return once a reviewer has answered. The caller drafts again, and finds out whether that was an approval."""
    progress = run.progress

    def show_waiting() -> None:
        progress.message = "Waiting for a reviewer, in the Prefect UI or with `trialflow review`."
        run.save("waiting")
        run.show()

    progress.message = await_answer(run.record, progress.study, SPEC_GATE, progress.message, wait, show_waiting)
    run.save("running")


def await_answer(
    run: Run, study: Study, gate: Gate, refusal: str, wait: bool = True, show: Callable[[], None] | None = None
) -> str:
    """Pause on the gate's form. `refusal` is why the last answer was not accepted. Returns the same for this one."""
    refusal = refusal and f"The last answer was not accepted: {refusal}"
    run.state.awaiting = awaiting_signature(study.results, gate.pipeline).hash
    if not wait or not get_current_settings().api.url or is_deployed():
        raise _waiting(study, gate, refusal and f" {refusal}")
    run.state.pause = _pause(study, gate)
    run.audit("run.waiting", spec_hash=run.state.awaiting, flow_run=str(flow_run.id))
    run.save("waiting")
    if show:
        show()
    _announce(study, gate)
    settings = study.settings.review
    try:
        form = gate.form(study, refusal)
        answer = pause_flow_run(wait_for_input=form, timeout=_timeout(study), poll_interval=settings.poll_seconds)
    except FlowPauseTimeout:
        raise _waiting(study, gate, f" Nobody answered within {settings.wait_days:g} days.") from None
    except _UNREACHABLE:
        raise _waiting(study, gate, " The Prefect server could not be reached while waiting.") from None
    refusal = gate.record(study, run.state.pause, answer.model_dump())
    run.state.pause = None
    run.save("running")
    return refusal


def is_deployed() -> bool:
    """Whether this is a deployment's own run, which a worker can start again. A subflow is not."""
    context = FlowRunContext.get()
    return bool(
        context and context.flow_run and context.flow_run.deployment_id and not context.flow_run.parent_task_run_id
    )


def suspend_for_verdict(study: Study, gate: Gate = SPEC_GATE) -> None:
    """End this process. Once the form is answered, the flow starts again and `recover_verdict` finds the answer."""
    with exclusive(study.results, patience()):
        state, key = load_run(study.results, gate.pipeline), uuid4().hex
        assert state
        state.pause = _pause(study, gate, key)
        save_run(study.results, gate.pipeline, state)
    _announce(study, gate)
    refusal = "".join(state.headline.partition("The last answer")[1:])
    suspend_flow_run(wait_for_input=gate.form(study, refusal), timeout=_timeout(study), key=key)


def was_suspended(study: Study) -> bool:
    state = load_run(study.results, PIPELINE)
    return bool(state and state.pause and state.pause.flow_run_id == flow_run.root_flow_run_id)


def recover_verdict(run: SdtmRun) -> None:
    if run.record.state.pause:
        run.progress.message = recover_answer(run.record, run.progress.study, SPEC_GATE)
        run.save("running")


def recover_answer(run: Run, study: Study, gate: Gate) -> str:
    """Take up an answer that was given in the UI while no process waited, and close any other run that still waits."""
    refusal = ""
    if not (pause := run.state.pause):
        return refusal
    identifier, prefix = UUID(pause.flow_run_id), "suspended-" if pause.key else "paused-"
    try:
        with _client_for(pause) as client:
            inputs = client.filter_flow_run_input(identifier, key_prefix=prefix, limit=1000, exclude_keys=set())
            last = pause.key or sum(each.key.endswith("-schema") for each in inputs)
            for form in (each.decoded_value for each in inputs if each.key == f"{prefix}{last}-response"):
                refusal = gate.record(study, pause, form)
            if pause.flow_run_id != flow_run.root_flow_run_id:
                client.set_flow_run_state(identifier, Cancelled(message=f"Run {flow_run.id} took over."), force=True)
    except ObjectNotFound:
        pass
    except _UNREACHABLE:
        log.warning(
            "the Prefect server of the run that was waiting cannot be reached, so an answer given there is not seen"
        )
        return refusal
    run.state.pause = None
    run.save("running")
    return refusal


def wake(pause: Pause, action: str, reviewer: str, command: str = "trialflow sdtm --resume") -> None:
    """Let the waiting run go on after a verdict that is already in the audit trail."""
    answer = {"verdict": action, "reviewer": reviewer, "reason": "Recorded with trialflow review."}
    try:
        with temporary_settings({PREFECT_API_URL: pause.api_url}):
            resume_flow_run(UUID(pause.flow_run_id), run_input=answer)
    except _UNREACHABLE:
        remedy = f"Stop that run if it is still there, then run `{command}`."
        raise TrialflowError("the verdict is recorded, but the waiting run could not be resumed.", remedy) from None


def _pause(study: Study, gate: Gate, key: str | None = None) -> Pause:
    api_url, known = get_current_settings().api.url or "", len(gate.verdicts(study.results))
    shown = awaiting_signature(study.results, gate.pipeline).hash
    return Pause(flow_run_id=str(flow_run.id), api_url=api_url, spec_hash=shown, verdicts=known, key=key)


def _timeout(study: Study) -> int:
    return max(1, round(study.settings.review.wait_days * _SECONDS_A_DAY))


def _announce(study: Study, gate: Gate) -> None:
    address = flow_run.ui_url or get_current_settings().api.url
    log.warning("waiting for a review at %s, or with: trialflow review %s", address, _arguments(study, gate))
    notify(study.folder, study.results)


def _client_for(pause: Pause) -> SyncPrefectClient:
    api = get_current_settings().api
    key, password = (secret.get_secret_value() if secret else None for secret in (api.key, api.auth_string))
    return SyncPrefectClient(pause.api_url, api_key=key, auth_string=password)


def _arguments(study: Study, gate: Gate) -> str:
    out = ["--out", str(study.results)] if study.results != study.folder / "results" else []
    return shlex.join([str(study.folder), *gate.options, *out])


def _waiting(study: Study, gate: Gate, why: str) -> AwaitingReview:
    remedy = [
        f"Read {study.results / 'report' / f'{gate.pipeline}.html'}, then sign it off, which also finishes the run:",
        f'  trialflow review {_arguments(study, gate)} --approve --name "Your Name" --reason "What you checked"',
    ]
    if not get_current_settings().api.url:
        remedy.append("To review in the Prefect UI, run `prefect server start` and set PREFECT_API_URL.")
    if gate is SPEC_GATE:
        remedy.append("For a draft, give --draft.")
    return AwaitingReview(f"the {gate.subject} is waiting for a review.{why}", "\n".join(remedy))
