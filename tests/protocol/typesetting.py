"""Small protocols from plain text, laid out as word processors do.

One paragraph a line. `# ` opens a bold one, `! ` a large one, and each leading `>` indents. A tab follows a list's
marker. `|` separates the cells of a ruled table, and `¦` of an unruled one; in a cell, `//` starts a paragraph.
`---` breaks the page.
"""

import textwrap
from itertools import groupby
from xml.sax.saxutils import escape

from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import PageBreak, Paragraph, SimpleDocTemplate, Table

COVER = """
! A Randomized Study of the Efficacy of Examplinib in Patients with Gout
Protocol Number: EX-100
Sponsor: Example Pharma Ltd
Each participant gives consent, and adverse events are recorded at each visit.
---
"""


def _paragraph(line, space):
    depth, line = len(line) - len(line.lstrip(">")), line.lstrip(">")
    size = 16 if line.startswith("! ") else 11
    font = "Times-Bold" if line.startswith(("# ", "! ")) else "Times-Roman"
    marker, _, text = line.removeprefix("# ").removeprefix("! ").rpartition("\t")
    hang = (22 if len(marker) < 4 else 42) if marker else 0
    indents = {"leftIndent": 26 * depth + hang, "bulletIndent": 26 * depth}
    fonts = {"fontName": font, "fontSize": size, "bulletFontName": font, "bulletFontSize": size}
    style = ParagraphStyle("p", leading=1.2 * size, spaceAfter=space, **indents, **fonts)
    return Paragraph(escape(text), style, bulletText=marker or None)


def _table(lines, separator, space):
    rows = [[cell.strip(" ") for cell in line.split(separator)] for line in lines]
    count = max(map(len, rows))
    narrow = [all(len(row) <= n or len(row[n]) < 7 or len(row) == 1 for row in rows) for n in range(count)]
    widths = [40 if each else (440 - 40 * sum(narrow)) / (count - sum(narrow)) for each in narrow]
    style = [("VALIGN", (0, 0), (-1, -1), "TOP")]
    style += [("GRID", (0, 0), (-1, -1), 0.5, "black")] if separator == "|" else []
    style += [("SPAN", (0, n), (-1, n)) for n, row in enumerate(rows) if not any(row[1:]) and separator == "|"]
    cells = [[[_paragraph(part.strip(" "), space) for part in cell.split("//")] for cell in row] for row in rows]
    return Table([row + [""] * (count - len(row)) for row in cells], widths, style=style, spaceAfter=10)


def typeset(path, text, cover=COVER, header="", space=6, **options):
    story = []
    lines = [line for part in (cover, text) for line in textwrap.dedent(part).splitlines() if line.strip()]
    for separator, run in groupby(lines, key=lambda line: next((sign for sign in "|¦" if sign in line), None)):
        if separator:
            story.append(_table(list(run), separator, space))
        else:
            story += [PageBreak() if line == "---" else _paragraph(line, space) for line in run]

    def decorate(canvas, document):
        canvas.setFont("Helvetica", 8)
        canvas.drawString(72, 805, header)
        canvas.drawString(280, 40, f"Page {document.page}")

    SimpleDocTemplate(str(path), invariant=True, **options).build(story, decorate, decorate)
    return path
