"""The twelve stages of interpreting a schedule. Each keeps what it changed, why, and on what evidence."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from trialflow.documents import load_document
from trialflow.files import hash_content
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.review import ReviewItem
from trialflow.protocol.schedule import activities, timings
from trialflow.protocol.schedule.activities import Context
from trialflow.protocol.schedule.conditions import attach_conditions
from trialflow.protocol.schedule.model import Change, Schedule, Stage
from trialflow.protocol.schedule.printed import Printed
from trialflow.protocol.schedule.reading import read_tables

FILE_NAME = "schedule.json"
LEAVE, APPLY = "leave", "apply"

STAGES: dict[str, Callable[[Context], Iterable[Change]]] = {
    "Map activities to SDTM domains": activities.map_domains,
    "Expand panels into tests": activities.expand_panels,
    "Build the activity hierarchy": activities.build_hierarchy,
    "Resolve alternatives": activities.resolve_alternatives,
    "Add specimens": activities.add_specimens,
    "Attach conditions": attach_conditions,
    "Split timings": timings.split_timings,
    "Expand cycles": timings.expand_cycles,
    "Add detail from other sections": timings.add_details,
}


def interpret(
    document: Document,
    extraction: Extraction,
    printed: Printed,
    answers: Mapping[str, str],
    apply_from: float,
    proposed: Iterable[Change] = (),
) -> tuple[Schedule, list[ReviewItem]]:
    """Stages 1 to 11, and the items that are still open. `proposed` are changes from elsewhere, for review."""
    schedule, tables = read_tables(printed)
    context = Context(schedule, tables, document, extraction)
    for name, stage in STAGES.items():
        changes = list(stage(context))
        sure = [change for change in changes if change.confidence >= apply_from]
        schedule.apply(sure)
        _keep(schedule, name, applied=sure, doubtful=[change for change in changes if change.confidence < apply_from])
    doubtful = {
        _identity(c): c for c in [*(change for stage in schedule.stages for change in stage.doubtful), *proposed]
    }
    _keep(schedule, "Collect review items", doubtful=list(doubtful.values()), findings=_gaps(context))
    accepted = [change for name, change in doubtful.items() if answers.get(name) == APPLY]
    schedule.apply(accepted)
    _keep(schedule, "Apply the decisions", applied=accepted)
    return schedule, [
        ReviewItem(
            id=name,
            question=f"{change.reason} Apply this?",
            options=[LEAVE, APPLY],
            path="schedule",
            source=change.source,
        )
        for name, change in doubtful.items()
        if name not in answers
    ]


def add_conformance(schedule: Schedule, errors: list[str]) -> None:
    """The last stage, which needs the USDM that was built from the others."""
    _keep(schedule, "Check USDM conformance", findings=errors)


def load_schedule(results: Path) -> Schedule:
    return load_document(results / "protocol" / FILE_NAME, Schedule)


def _keep(schedule: Schedule, name: str, **result: list) -> None:
    schedule.stages.append(Stage(number=len(schedule.stages) + 1, name=name, **result))


def _gaps(context: Context) -> list[str]:
    undated = (p for p in context.schedule.timepoints if p.offset is None and p.kind in ("planned", "open-ended"))
    unmapped = (activity for activity in context.marked if not activity.domains)
    return [*(f"{p.name} has no fixed day." for p in undated), *(f"{a.name} has no SDTM domain." for a in unmapped)]


def _identity(change: Change) -> str:
    """By what it says and not by its target's id, which moves when a row or a column is added."""
    return f"schedule-{hash_content([change.reason, change.origin, change.source and change.source.quote])[:6]}"
