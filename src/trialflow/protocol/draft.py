"""From the modules' results and the reviewers' decisions to the files of `protocol/`."""

from dataclasses import dataclass
from pathlib import Path

from trialflow.files import hash_content, write_json
from trialflow.protocol import extraction as extraction_file
from trialflow.protocol import review as review_file
from trialflow.protocol.advice import Advice, settle
from trialflow.protocol.amendment import Amendment
from trialflow.protocol.design import describe_design
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.review import Decisions, Review, apply_decisions, doubtful_values
from trialflow.protocol.schedule import stages
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.schedule.printed import Printed
from trialflow.protocol.schedule.tables import read_schedule
from trialflow.protocol.scores import Quality, assess
from trialflow.protocol.usdm.checks import correct_codes
from trialflow.protocol.usdm.model import Node
from trialflow.protocol.usdm.study import build_usdm
from trialflow.protocol.usdm.timeline import timeline_errors
from trialflow.sdtm.study import DESIGN_FILE
from trialflow.settings.protocol import ProtocolSettings


@dataclass(frozen=True)
class Draft:
    document: Document
    extraction: Extraction
    """With the decisions applied."""
    printed: Printed
    schedule: Schedule
    usdm: Node
    quality: Quality
    review: Review


def make_draft(
    document: Document,
    extracted: Extraction,
    decisions: Decisions,
    settings: ProtocolSettings,
    printed: Printed | None = None,
    advice: Advice | None = None,
) -> Draft:
    """Without `printed`, the schedule's tables are read here."""
    printed = printed or read_schedule(document)
    base = hash_content([each.model_dump(mode="json") for each in (extracted, printed, advice) if each])
    advice = advice or Advice()
    extracted, printed, disputed = settle(extracted, printed, advice, decisions.answers)
    extraction, lapsed = apply_decisions(extracted, decisions)
    schedule, unsettled = stages.interpret(
        document, extraction, printed, decisions.answers, settings.review_below, advice.changes
    )
    items = [*doubtful_values(extraction, settings.review_below), *disputed, *unsettled]
    usdm = build_usdm(extraction, schedule)
    stages.add_conformance(schedule, timeline_errors(usdm))
    quality = assess(document, extraction, usdm, settings, correct_codes(usdm), schedule)
    edits = [edit for edit in decisions.edits if edit not in lapsed]
    review = Review(hash=decisions.hash_with(base), extracted=base, items=items, edits=edits, lapsed=lapsed)
    return Draft(document, extraction, printed, schedule, usdm, quality, review)


def write_draft(folder: Path, draft: Draft, amendment: Amendment | None = None) -> list[Path]:
    models = {
        extraction_file.FILE_NAME: draft.extraction,
        "soa.json": draft.printed,
        stages.FILE_NAME: draft.schedule,
        DESIGN_FILE: describe_design(draft.extraction, draft.schedule),
        "quality.json": draft.quality,
        review_file.FILE_NAME: draft.review,
        "amendment.json": amendment,
    }
    contents = {name: model.model_dump(mode="json") for name, model in models.items() if model}
    return [write_json(folder / name, content) for name, content in ({"usdm.json": draft.usdm} | contents).items()]
