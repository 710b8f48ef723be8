"""Typesetting a protocol: numbered headings with bookmarks, lists, ruled tables, and a running header."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

from trialflow.files import replacing

_BODY = ParagraphStyle("body", fontName="Helvetica", fontSize=10, leading=13, spaceAfter=7)
_HEADING = ParagraphStyle("heading", _BODY, fontName="Helvetica-Bold", fontSize=12, spaceBefore=12, keepWithNext=True)
_TITLE = ParagraphStyle("title", _HEADING, fontSize=16, leading=21, spaceBefore=70, spaceAfter=40, alignment=1)
_SMALL = ParagraphStyle("small", _BODY, fontSize=7.5, leading=9.5, spaceAfter=2)
_MARGIN = 62


def _markup(text: str) -> str:
    """What follows ^ is a superscript."""
    plain, _, raised = escape(text).partition("^")
    return f"{plain}<super>{raised}</super>" if raised else plain


def title(text: str) -> Any:
    return Paragraph(escape(text), _TITLE)


def heading(text: str) -> Any:
    return Paragraph(escape(text), _HEADING)


def paragraph(text: str) -> Any:
    return Paragraph(escape(text), _BODY)


def item(marker: str, text: str, depth: int = 1) -> Any:
    style = ParagraphStyle("item", _BODY, leftIndent=24 * depth, bulletIndent=24 * depth - 24, spaceAfter=4)
    return Paragraph(escape(text), style, bulletText=marker)


def footnote(marker: str, text: str) -> Any:
    return Paragraph(f"<super>{marker}</super> {escape(text)}", _SMALL)


def table(rows: Iterable[Sequence[str]], widths: Sequence[int], spans: Iterable[tuple[int, int]] = ()) -> Any:
    """`spans` are the first and last columns of merged cells in the top row."""
    cells = [
        [Paragraph(_markup(text) if index else f"<b>{_markup(text)}</b>", _SMALL) for text in row]
        for index, row in enumerate(rows)
    ]
    padding = [(side, (0, 0), (-1, -1), 3) for side in ("LEFTPADDING", "RIGHTPADDING")]
    merged = [("SPAN", (first, 0), (last, 0)) for first, last in spans]
    return Table(cells, widths, style=[("GRID", (0, 0), (-1, -1), 0.5, "black"), *padding, *merged], spaceAfter=8)


def typeset(path: Path, story: list[Any], header: str) -> Path:
    """The same content gives the same bytes."""

    def decorate(canvas: Any, document: Any) -> None:
        canvas.setFont("Helvetica", 8)
        canvas.drawString(_MARGIN, letter[1] - 40, header)
        canvas.drawCentredString(letter[0] / 2, 36, f"Page {document.page}")

    def bookmark(flowable: Any) -> None:
        if getattr(flowable, "style", None) is _HEADING and (text := flowable.getPlainText())[0].isdigit():
            document.canv.bookmarkPage(text)
            document.canv.addOutlineEntry(text, text, text.split()[0].count("."))

    with replacing(path) as scratch:
        margins = {"leftMargin": _MARGIN, "rightMargin": _MARGIN}
        document = SimpleDocTemplate(str(scratch), pagesize=letter, invariant=True, title=header, **margins)
        document.afterFlowable = bookmark
        document.build(story, onLaterPages=decorate)
    return path
