"""`report/protocol.html`: each value beside the highlighted place on its page."""

import base64
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

from trialflow.llm.record import load_assistance
from trialflow.protocol.amendment import Amendment, Change
from trialflow.protocol.draft import Draft
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.pdf import render_pages
from trialflow.protocol.schedule.printed import Table
from trialflow.protocol.signoff import APPROVED
from trialflow.protocol.values import Source, values_in
from trialflow.records.audit import Entry
from trialflow.report.pages import write_page
from trialflow.settings.protocol import ProtocolSettings

_CONTEXT = 0.018  # Of the page's height: about a line above and below the quote.
_MAX_HEIGHT = 0.3


@dataclass(frozen=True)
class Excerpt:
    """A strip of a page. Lengths are percentages of the page's width, and a mark's are of the strip."""

    height: float
    offset: float
    marks: list[tuple[float, float, float, float]]


def write_report(
    results: Path,
    run: str,
    draft: Draft,
    settings: ProtocolSettings,
    verdict: Entry | None,
    amendment: Amendment | None,
) -> Path:
    document, extraction = draft.document, draft.extraction
    modules = {name: list(values_in(module, f"{name}.")) for name, module in extraction.modules.items()}
    sources = [value.source for _, value in extraction.values()] + [item.source for item in draft.review.items]
    pages = sorted({source.page for source in sources if source and source.boxes})
    images = render_pages(document.path, (document.pages[page - 1].sheet for page in pages))
    return write_page(
        results / "report" / "protocol.html",
        "protocol.html",
        name=next((each.text for each in extraction.metadata.identifiers), document.path.name),
        run=run,
        draft=draft,
        settings=settings,
        verdict=verdict,
        approved=bool(verdict and verdict.action == APPROVED),
        amendment=amendment,
        modules=modules,
        images={page: base64.b64encode(image).decode() for page, image in images.items()},
        excerpt=lambda source: _excerpt(document, source),
        compare=_compare,
        grid=_grid,
        assistance=load_assistance(results, "protocol", run),
    )


def _grid(table: Table) -> list[list[str]]:
    rows = [[""] * len(table.columns) for _ in table.activities]
    for row, column, text, *_ in table.cells:
        rows[row][column] = text
    return rows


def _excerpt(document: Document, source: Source) -> Excerpt:
    sheet = document.pages[source.page - 1].sheet
    top = max(min(box[1] for box in source.boxes) - _CONTEXT, 0)
    height = min(max(box[3] for box in source.boxes) + _CONTEXT - top, _MAX_HEIGHT, 1 - top)
    height = min(max(height, _CONTEXT), 1 - _CONTEXT)
    marks = [
        (100 * left, 100 * (upper - top) / height, 100 * (right - left), 100 * (lower - upper) / height)
        for left, upper, right, lower in source.boxes
    ]
    return Excerpt(100 * height * sheet.height / sheet.width, 100 * top / (1 - height), marks)


def _compare(change: Change) -> list[tuple[str, str, str]]:
    """Runs of words: those kept, those struck out and those put in."""
    old, new = change.old.split(), change.new.split()
    return [
        (" ".join(old[a:b]), "", "") if kind == "equal" else ("", " ".join(old[a:b]), " ".join(new[c:d]))
        for kind, a, b, c, d in SequenceMatcher(None, old, new).get_opcodes()
    ]
