"""The qualification report, as a PDF to sign."""

from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle, getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Spacer, Table

from trialflow.files import replacing
from trialflow.report.figures import BAD, GOOD, LINE, WARN

_STAGES = {"IQ": "Installation", "OQ": "Operation", "PQ": "Performance"}
_COLOURS = {"passed": GOOD, "FAILED": BAD}
_GRID = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LINEBELOW", (0, 0), (-1, -1), 0.5, LINE)]
_LONGEST = 1500
_SCOPE = (
    "These checks ran on fictitious data, with records in SQLite. They are evidence for your own validation of "
    "trialflow for its intended use. They do not replace that, and certify nothing."
)


@dataclass(frozen=True)
class Outcome:
    id: str
    requirement: str
    status: str
    observed: str
    seconds: float


def write_report(path: Path, outcomes: list[Outcome], about: dict[str, str]) -> Path:
    styles = getSampleStyleSheet()
    failed, passed = (sum(each.status == status for each in outcomes) for status in ("FAILED", "passed"))
    verdict = f"{'FAILED' if failed else 'PASSED'}: {passed} of {len(outcomes)} checks passed, and {failed} failed."
    story = [
        Paragraph("trialflow qualification report", styles["Heading1"]),
        _cell(verdict, BAD if failed else GOOD, 12),
    ]
    story += [Spacer(0, 8), Table([[_cell(k), _cell(v)] for k, v in about.items()], [90, 405], style=_GRID)]
    story += [Spacer(0, 8), _cell(_SCOPE)]
    for stage, title in _STAGES.items():
        rows = [
            [
                _cell(each.id),
                _cell(each.requirement),
                _cell(each.observed),
                _cell(each.status, _COLOURS.get(each.status, WARN)),
                _cell(f"{each.seconds:g} s"),
            ]
            for each in outcomes
            if each.id.startswith(stage)
        ]
        heading = [_cell(name, "#000000") for name in ("Check", "Requirement", "Observed", "Result", "Time")]
        story += [Paragraph(title, styles["Heading2"])]
        story += [Table([heading, *rows], [42, 155, 196, 60, 42], style=_GRID, repeatRows=1)]
    lines = [[_cell(role), _cell("Name"), _cell("Signature"), _cell("Date")] for role in ("Reviewed by", "Approved by")]
    story += [Paragraph("Approval", styles["Heading2"]), Table(lines, [90, 160, 160, 85], 36, style=_GRID)]
    with replacing(path) as scratch:
        margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), 44)
        SimpleDocTemplate(str(scratch), pagesize=A4, title="trialflow qualification report", **margins).build(story)
    return path


def _cell(text: str, colour: str = "", size: float = 8.5) -> Paragraph:
    """Text with a colour is also bold."""
    font = "Helvetica-Bold" if colour else "Helvetica"
    style = ParagraphStyle("cell", fontName=font, fontSize=size, leading=size * 1.3, textColor=colour or "#000000")
    return Paragraph(escape(text[:_LONGEST]), style)
