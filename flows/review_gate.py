"""The human gate: pausing or suspending a run on a typed form, and resuming it."""

import shlex
from uuid import UUID, uuid4

import httpx
from prefect import pause_flow_run, resume_flow_run, suspend_flow_run
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.exceptions import FlowPauseTimeout, ObjectNotFound, PrefectException
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Cancelled

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.flows.spec_form import record_answer, spec_form
from trialflow.records.runs import Pause, exclusive, load_run, save_run
from trialflow.records.studies import portfolio_of
from trialflow.sdtm.signoff import Verdict, verdicts
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import Study
from trialflow.tasks.notifications import notify
from trialflow.tasks.pipeline_run import patience
from trialflow.tasks.sdtm_run import PIPELINE, SdtmRun
from trialflow.tasks.steps import log

_SECONDS_A_DAY = 86_400
_UNREACHABLE = (httpx.HTTPError, PrefectException, RuntimeError)


def await_verdict(run: SdtmRun, wait: bool) -> None:
    """Return once a reviewer has answered. The caller drafts again, and finds out whether that was an approval."""
    progress, spec = run.progress, run.progress.spec
    study, refusal = progress.study, progress.message
    assert spec
    run.record.state.awaiting = spec.hash
    if not wait or not get_current_settings().api.url or is_deployed():
        raise _waiting(study, f" The last answer was not accepted: {refusal}" if refusal else "")
    run.record.state.pause = _pause(study, spec)
    progress.message = "Waiting for a reviewer, in the Prefect UI or with `trialflow review`."
    run.record.audit("run.waiting", spec_hash=spec.hash, flow_run=str(flow_run.id))
    run.save("waiting")
    run.show()
    _announce(study)
    settings = study.settings.review
    try:
        form = spec_form(study, refusal and f"The last answer was not accepted: {refusal}")
        answer = pause_flow_run(wait_for_input=form, timeout=_timeout(study), poll_interval=settings.poll_seconds)
    except FlowPauseTimeout:
        raise _waiting(study, f" Nobody answered within {settings.wait_days:g} days.") from None
    except _UNREACHABLE:
        raise _waiting(study, " The Prefect server could not be reached while waiting.") from None
    progress.message = record_answer(study, run.record.state.pause, answer.model_dump())
    run.record.state.pause = None
    run.save("running")


def is_deployed() -> bool:
    """Whether this is a deployment's own run, which a worker can start again. A subflow is not."""
    context = FlowRunContext.get()
    return bool(
        context and context.flow_run and context.flow_run.deployment_id and not context.flow_run.parent_task_run_id
    )


def suspend_for_verdict(study: Study) -> None:
    """End this process. Once the form is answered, the flow starts again and `recover_verdict` finds the answer."""
    with exclusive(study.results, patience()):
        state, key = load_run(study.results, PIPELINE), uuid4().hex
        assert state
        state.pause = _pause(study, load_offer(study.results)[0], key)
        save_run(study.results, PIPELINE, state)
    _announce(study)
    refusal = "".join(state.headline.partition("The last answer")[1:])
    suspend_flow_run(wait_for_input=spec_form(study, refusal), timeout=_timeout(study), key=key)


def was_suspended(study: Study) -> bool:
    state = load_run(study.results, PIPELINE)
    return bool(state and state.pause and state.pause.flow_run_id == flow_run.root_flow_run_id)


def recover_verdict(run: SdtmRun) -> None:
    """Take up an answer that was given in the UI while no process waited, and close any other run that still waits."""
    if not (pause := run.record.state.pause):
        return
    identifier, prefix = UUID(pause.flow_run_id), "suspended-" if pause.key else "paused-"
    try:
        with _client_for(pause) as client:
            inputs = client.filter_flow_run_input(identifier, key_prefix=prefix, limit=1000, exclude_keys=set())
            last = pause.key or sum(each.key.endswith("-schema") for each in inputs)
            for form in (each.decoded_value for each in inputs if each.key == f"{prefix}{last}-response"):
                run.progress.message = record_answer(run.progress.study, pause, form)
            if pause.flow_run_id != flow_run.root_flow_run_id:
                client.set_flow_run_state(identifier, Cancelled(message=f"Run {flow_run.id} took over."), force=True)
    except ObjectNotFound:
        pass
    except _UNREACHABLE:
        log.warning(
            "the Prefect server of the run that was waiting cannot be reached, so an answer given there is not seen"
        )
        return
    run.record.state.pause = None
    run.save("running")


def wake(pause: Pause, verdict: Verdict) -> None:
    """Let the waiting run go on after a verdict that is already in the audit trail."""
    answer = {"verdict": verdict.action, "reviewer": verdict.reviewer, "reason": "Recorded with trialflow review."}
    try:
        with temporary_settings({PREFECT_API_URL: pause.api_url}):
            resume_flow_run(UUID(pause.flow_run_id), run_input=answer)
    except _UNREACHABLE:
        remedy = "Stop that run if it is still there, then run `trialflow sdtm --resume`."
        raise TrialflowError("the verdict is recorded, but the waiting run could not be resumed.", remedy) from None


def _pause(study: Study, spec: Spec, key: str | None = None) -> Pause:
    api_url, known = get_current_settings().api.url or "", len(verdicts(study.results))
    return Pause(flow_run_id=str(flow_run.id), api_url=api_url, spec_hash=spec.hash, verdicts=known, key=key)


def _timeout(study: Study) -> int:
    return max(1, round(study.settings.review.wait_days * _SECONDS_A_DAY))


def _announce(study: Study) -> None:
    address = flow_run.ui_url or get_current_settings().api.url
    log.warning("waiting for a review at %s, or with: trialflow review %s", address, _arguments(study))
    notify(study.folder, portfolio_of(study.results) or study.results)


def _client_for(pause: Pause) -> SyncPrefectClient:
    api = get_current_settings().api
    key, password = (secret.get_secret_value() if secret else None for secret in (api.key, api.auth_string))
    return SyncPrefectClient(pause.api_url, api_key=key, auth_string=password)


def _arguments(study: Study) -> str:
    return shlex.join(
        [str(study.folder), *(["--out", str(study.results)] if study.results != study.folder / "results" else [])]
    )


def _waiting(study: Study, why: str) -> AwaitingReview:
    return AwaitingReview(
        f"the spec is waiting for a review.{why}",
        f"Read {study.results / 'report' / 'sdtm.html'}, then sign it off, which also finishes the run:\n"
        f'  trialflow review {_arguments(study)} --approve --name "Your Name" --reason "What you checked"\n'
        "To review in the Prefect UI, run `prefect server start` and set PREFECT_API_URL. For a draft, give --draft.",
    )
