"""The Prefect form on which a spec is reviewed, and recording its answer."""

import re
from pathlib import Path
from typing import Any, Literal

from prefect.input import RunInput
from pydantic import Field, create_model

from trialflow.errors import InputError, TrialflowError
from trialflow.markdown import plain
from trialflow.records.accounts import Accounts
from trialflow.records.runs import Pause
from trialflow.records.signing_codes import by_code
from trialflow.sdtm.signoff import REJECTED, Verdict, record_verdict, verdicts
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import Study
from trialflow.tasks.artifacts import decisions_markdown
from trialflow.tasks.steps import log


def record_answer(study: Study, pause: Pause, answer: dict[str, Any]) -> str:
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


def verdict_fields(study: Study, draft: str) -> dict[str, Any]:
    """What every review form asks. `draft` is as `trialflow sign --code` takes it."""
    signed = Accounts(study.results).exist()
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
        advice = f"From: trialflow sign STUDY --code {draft}. Never type your password here: Prefect stores this form."
        fields["signing_code"] = (str, Field(default="", title="Signing code", description=advice, max_length=40))
    return fields


def spec_form(study: Study, refusal: str) -> type[RunInput]:
    (spec, offer), fields = load_offer(study.results), verdict_fields(study, "spec")
    for key, decision in zip(_field_names(spec), spec.decisions, strict=True):
        choices = Literal.__getitem__(tuple(option.id for option in decision.options))
        fields[key] = (choices, Field(default=decision.chosen, title=decision.id, description=decision.question))
    hint = "Only if you edited the spec: its path in the results folder, such as spec/spec.xlsx."
    fields["edited_spec"] = (str, Field(default="", title="Edited spec", description=hint, max_length=1000))
    form = create_model("SpecReview", __base__=RunInput, **fields)
    return form.with_initial_data(description=_description(study, spec, len(offer.findings), refusal))


def _description(study: Study, spec: Spec, findings: int, refusal: str) -> str:
    parts = [f"## Review the spec of {plain(spec.study)}", *([f"**{plain(refusal)}**"] if refusal else [])]
    for last in (entry for entry in verdicts(study.results)[-1:] if entry.action == REJECTED):
        parts.append(f"**{plain(last.actor)} rejected the draft before this one.** The report has the comments.")
    datasets = ", ".join(dataset.name for dataset in spec.submitted)
    parts.append(
        f"Spec `{spec.hash[:12]}` maps {datasets}, with {findings} review finding(s)."
        f" Every mapping is in {plain(study.results / 'report' / 'sdtm.html')}."
    )
    return "\n\n".join([*parts, decisions_markdown(spec)])
