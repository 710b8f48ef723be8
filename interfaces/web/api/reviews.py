"""Reviews, and signing them."""

from dataclasses import asdict
from typing import Literal

from fastapi import APIRouter
from pydantic import Field

from trialflow.errors import InputError
from trialflow.interfaces.web.api.bodies import Body
from trialflow.interfaces.web.api.jobs import PageNumber, PageSize, paged
from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.launching import start_job
from trialflow.interfaces.web.listing import PAGE_SIZE, Page
from trialflow.interfaces.web.reviews import Kind, Review, find_review, list_reviews
from trialflow.interfaces.web.service import Reader, Signatory, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.protocol import signoff as protocol_signoff
from trialflow.records.runs import is_in_use, load_run
from trialflow.records.signatures import Signer, by_password
from trialflow.sdtm import signoff as spec_signoff
from trialflow.sdtm.study import Study
from trialflow.tasks.signing import sign_package

router = APIRouter(tags=["Reviews"])

_THROUGH = "dashboard"


class Verdict(Body):
    action: Literal["approve", "reject"]
    hash: str = Field(description="Of the draft that you read.")
    reason: str
    password: str = Field("", repr=False)
    name: str = Field("", description="Only where there are no accounts.")
    answers: dict[str, str] = Field(default_factory=dict, description="The option chosen, by question.")
    edits: dict[str, str] = Field(default_factory=dict, description="Of a protocol: new text by path.")
    run: bool = Field(True, description="After an approval, finish the run if none is waiting.")


@router.get("/reviews", summary="Drafts to review, those that wait first")
def reviews(visitor: Reader, page: PageNumber = 1, page_size: PageSize = PAGE_SIZE) -> Page:
    return paged([asdict(review) for review in list_reviews(visitor)], page, page_size)


@router.get("/studies/{study:name}/reviews/{kind}", summary="One draft, with its hash and open questions")
def review(visitor: Reader, study: str, kind: Kind) -> Review:
    return find_review(visitor, study, kind)


@router.post("/studies/{study:name}/reviews/{kind}", summary="Approve or reject a draft. It takes your password")
def sign(visitor: Signatory, study: str, kind: Kind, body: Verdict) -> Row:
    files = visitor.study(study, "sign").require_files()
    visitor.require_session()
    if body.hash != find_review(visitor, study, kind).hash:
        raise Refusal(409, "the draft has changed since you opened it.", "Reload, and review this one.")
    if (body.edits and kind != "protocol") or (body.answers and kind == "package"):
        raise InputError(f"the {kind} cannot be changed that way.", "Edit a spec with `trialflow review --spec`.")
    signer = by_password(files.results, visitor.name, body.password, _THROUGH) if visitor.account else Signer(body.name)
    if kind == "package":
        sign_package(files, signer, "approval" if body.action == "approve" else "rejection", body.reason)
        return {"hash": body.hash, "job": None}
    return _decide(visitor, study, files, "sdtm" if kind == "spec" else kind, signer, body)


def _decide(visitor: Visitor, study: str, files: Study, pipeline: str, signer: Signer, body: Verdict) -> Row:
    state, alive = load_run(files.results, pipeline), is_in_use(files.results)
    if alive and not (state and state.status == "waiting" and state.pause):
        raise Refusal(409, "a run is at work on this study.", "Review once it waits or has ended.")
    given = body.reason, body.hash, _THROUGH, body.answers
    if pipeline == "sdtm":
        signed = spec_signoff.record_verdict(
            files, spec_signoff.Verdict(body.action, signer.name, *given, signer=signer)
        ).hash
    else:
        verdict = protocol_signoff.Verdict(body.action, signer, *given, body.edits)
        signed = protocol_signoff.record_verdict(files.results, verdict, files.settings.review.author_may_approve)
    if state and state.pause and (alive or state.pause.key):
        from trialflow.flows.review_gate import wake

        wake(state.pause, body.action, signer.name, f"trialflow {pipeline}")
    elif body.run and (body.action == "approve" or pipeline == "protocol"):
        kind = "run" if pipeline == "sdtm" else pipeline
        return {"hash": signed, "job": start_job(visitor.service.root, kind, study, visitor.name, {})}
    return {"hash": signed, "job": None}
