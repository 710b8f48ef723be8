"""The Prefect form on which a protocol's extraction is reviewed, and recording its answer."""

from typing import Any, Literal

from prefect.input import RunInput
from pydantic import Field, create_model

from trialflow.errors import InputError, TrialflowError
from trialflow.flows.review_gate import Gate
from trialflow.flows.spec_form import verdict_fields
from trialflow.markdown import plain
from trialflow.protocol import signoff
from trialflow.protocol.edits import parse_assignments
from trialflow.protocol.review import load_review
from trialflow.records.runs import Pause
from trialflow.records.signing_codes import by_code
from trialflow.sdtm.study import Study
from trialflow.tasks.steps import log


def _form(study: Study, refusal: str) -> type[RunInput]:
    review, fields = load_review(study.results), verdict_fields(study, "protocol")
    for number, item in enumerate(review.items):
        page = f" Page {item.source.page}." if item.source else ""
        described = Field(default=item.options[0], title=item.id, description=item.question + page)
        fields[f"item_{number}"] = (Literal.__getitem__(tuple(item.options)), described)
    hint = "Each as PATH=TEXT, with the path from the report. No text removes the value."
    fields["edits"] = (list[str], Field(default=[], title="Corrections", description=hint, max_length=500))
    parts = [
        "## Review the protocol's extraction",
        f"**{plain(refusal)}**" if refusal else "",
        f"Draft `{review.hash[:12]}` has {len(review.items)} doubtful item(s)."
        f" Every value is beside its page in {plain(study.results / 'report' / 'protocol.html')}.",
    ]
    return create_model("ProtocolReview", __base__=RunInput, **fields).with_initial_data(description="\n\n".join(parts))


def _record(study: Study, pause: Pause, answer: dict[str, Any]) -> str:
    """Returns why the answer was refused, if it was."""
    if len(signoff.verdicts(study.results)) > pause.verdicts:
        return ""
    try:
        signer = by_code(study.results, answer["reviewer"], answer.get("signing_code") or "", pause.spec_hash)
        answers = {
            item.id: chosen
            for number, item in enumerate(load_review(study.results).items)
            if (chosen := answer.get(f"item_{number}", item.options[0])) != item.options[0]
        }
        edits = parse_assignments(answer.get("edits") or [])
        if answer["verdict"] == "approve" and (answers or edits):
            remedy = "Choose 'approve with changes'."
            raise InputError("the form has changes, but the verdict is a plain approval.", remedy)
        action: Literal["approve", "reject"] = "reject" if answer["verdict"] == "reject" else "approve"
        verdict = signoff.Verdict(action, signer, answer["reason"], pause.spec_hash, "Prefect form", answers, edits)
        signoff.record_verdict(study.results, verdict, study.settings.review.author_may_approve)
    except TrialflowError as error:
        log.warning("the answer was not accepted: %s", error)
        return str(error)
    return ""


PROTOCOL_GATE = Gate(signoff.PIPELINE, "extraction", _form, _record, signoff.verdicts, ("--protocol",))
