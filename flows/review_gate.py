"""The human gate: pausing a run on a typed form, and recording what the reviewer answered."""

import re
import shlex
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

import httpx
from prefect import pause_flow_run, resume_flow_run
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import FlowPauseTimeout, ObjectNotFound, PrefectException
from prefect.input import RunInput
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Cancelled
from pydantic import Field, create_model

from trialflow.errors import AwaitingReview, InputError, TrialflowError
from trialflow.records.accounts import Accounts
from trialflow.records.runs import Pause
from trialflow.records.signing_codes import by_code
from trialflow.sdtm.signoff import Verdict, record_verdict, verdicts
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import Study
from trialflow.tasks.artifacts import decisions_markdown, plain
from trialflow.tasks.sdtm_run import SdtmRun
from trialflow.tasks.steps import log

_SECONDS_A_DAY = 86_400
_UNREACHABLE = (httpx.HTTPError, PrefectException, RuntimeError)


def await_verdict(run: SdtmRun) -> None:
    """Return once a reviewer has answered. The caller drafts again, and finds out whether that was an approval."""
    progress, spec = run.progress, run.progress.spec
    study, api_url = progress.study, get_current_settings().api.url
    assert spec
    if not api_url:
        raise _waiting(study, "")
    known = len(verdicts(study.results))
    run.record.state.pause = Pause(flow_run_id=str(flow_run.id), api_url=api_url, spec_hash=spec.hash, verdicts=known)
    refusal, progress.message = (
        progress.message,
        "Waiting for a reviewer, in the Prefect UI or with `trialflow review`.",
    )
    run.record.audit("run.waiting", spec_hash=spec.hash, flow_run=str(flow_run.id))
    run.save("waiting")
    run.show()
    log.warning(
        "waiting for a review at %s, or with: trialflow review %s", flow_run.ui_url or api_url, _arguments(study)
    )
    settings = study.settings.review
    try:
        form = _form(spec, _description(run, refusal), Accounts(study.results).exist())
        timeout = max(1, round(settings.wait_days * _SECONDS_A_DAY))
        answer = pause_flow_run(wait_for_input=form, timeout=timeout, poll_interval=settings.poll_seconds)
    except FlowPauseTimeout:
        raise _waiting(study, f" Nobody answered within {settings.wait_days:g} days.") from None
    except _UNREACHABLE:
        raise _waiting(study, " The Prefect server could not be reached while waiting.") from None
    progress.message = _record(study, run.record.state.pause, answer.model_dump())
    run.record.state.pause = None
    run.save("running")


def recover_verdict(run: SdtmRun) -> None:
    """Take up an answer that was given in the UI after the waiting process had died, and close that Prefect run."""
    if not (pause := run.record.state.pause):
        return
    identifier = UUID(pause.flow_run_id)
    try:
        with _client_for(pause) as client:
            inputs = client.filter_flow_run_input(identifier, key_prefix="paused-", limit=1000, exclude_keys=set())
            forms = [each.decoded_value for each in inputs if each.key.endswith("-response")]
            asked = sum(each.key.endswith("-schema") for each in inputs)
            if len(forms) == asked > 0:
                last = next(each for each in inputs if each.key == f"paused-{asked}-response")
                run.progress.message = _record(run.progress.study, pause, last.decoded_value)
            client.set_flow_run_state(
                identifier, Cancelled(message=f"Its process ended. Run {flow_run.id} took over."), force=True
            )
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


def _client_for(pause: Pause) -> SyncPrefectClient:
    api = get_current_settings().api
    key, password = (secret.get_secret_value() if secret else None for secret in (api.key, api.auth_string))
    return SyncPrefectClient(pause.api_url, api_key=key, auth_string=password)


def _record(study: Study, pause: Pause, answer: dict[str, Any]) -> str:
    """Record a form's answer. Returns why it was refused, if it was."""
    if len(verdicts(study.results)) > pause.verdicts:
        return ""
    try:
        signer = by_code(study.results, answer["reviewer"], answer.get("signing_code") or "", pause.spec_hash)
        spec, _ = load_offer(study.results)
        edited = _edited_file(study, answer.get("edited_spec") or "")
        answers = {name: answer[key] for key, name in _field_names(spec).items() if key in answer}
        if answer["verdict"] == "approve" and (edited or spec.answers | answers != spec.answers):
            raise InputError(
                "the form has changes, but the verdict is a plain approval.", "Choose 'approve with changes'."
            )
        action: Literal["approve", "reject"] = "reject" if answer["verdict"] == "reject" else "approve"
        fresh = Study(study.folder, study.results)
        record_verdict(
            fresh,
            Verdict(action, signer.name, answer["reason"], pause.spec_hash, "Prefect form", answers, edited, signer),
        )
    except TrialflowError as error:
        log.warning("the answer was not accepted: %s", error)
        return str(error)
    return ""


def _edited_file(study: Study, name: str) -> Path | None:
    if not name.strip():
        return None
    for root in (study.results, study.folder):
        path = (root / name.strip()).resolve()
        if path.is_file() and (path.is_relative_to(study.results) or path.is_relative_to(study.folder)):
            return path
    raise InputError(
        "the edited spec is not a file in the study or its results.", "Give a path such as spec/spec.xlsx."
    )


def _field_names(spec: Spec) -> dict[str, str]:
    names: dict[str, str] = {}
    for decision in spec.decisions:
        key = re.sub(r"\W", "_", decision.id, flags=re.ASCII).lstrip("_")
        taken = (
            key in (*names, "verdict", "reviewer", "reason", "edited_spec", "signing_code")
            or not key
            or hasattr(RunInput, key)
        )
        names[f"decision_{len(names)}" if taken else key] = decision.id
    return names


def _form(spec: Spec, description: str, signed: bool) -> type[RunInput]:
    fields: dict[str, Any] = {
        "verdict": (Literal["approve", "approve with changes", "reject"], Field(title="Verdict")),
        "reviewer": (str, Field(title="Your user name" if signed else "Your name", min_length=1, max_length=200)),
        "reason": (
            str,
            Field(
                title="Reason or comments",
                description="Stored by Prefect: no subject data.",
                min_length=1,
                max_length=5000,
            ),
        ),
    }
    if signed:
        advice = "From: trialflow sign STUDY --code spec. Never type your password here: Prefect stores this form."
        fields["signing_code"] = (str, Field(default="", title="Signing code", description=advice, max_length=40))
    for key, decision in zip(_field_names(spec), spec.decisions, strict=True):
        choices = Literal.__getitem__(tuple(option.id for option in decision.options))
        fields[key] = (choices, Field(default=decision.chosen, title=decision.id, description=decision.question))
    hint = "Only if you edited the spec: its path in the results folder, such as spec/spec.xlsx."
    fields["edited_spec"] = (str, Field(default="", title="Edited spec", description=hint, max_length=1000))
    form = create_model("SpecReview", __base__=RunInput, **fields)
    return form.with_initial_data(description=description)


def _description(run: SdtmRun, refusal: str) -> str:
    progress, spec = run.progress, run.progress.spec
    assert spec
    parts = [f"## Review the spec of {plain(spec.study)}"]
    parts += [f"**The last answer was not accepted:** {plain(refusal)}"] if refusal else []
    if progress.verdicts and (last := progress.verdicts[-1]).action.endswith("rejected"):
        parts.append(f"**{plain(last.actor)} rejected the draft before this one.** The report has the comments.")
    datasets = ", ".join(dataset.name for dataset in spec.submitted)
    parts.append(
        f"Spec `{spec.hash[:12]}` maps {datasets}, with {len(progress.findings)} review finding(s)."
        f" Every mapping is in {plain(progress.report)}."
    )
    return "\n\n".join([*parts, decisions_markdown(spec)])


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
