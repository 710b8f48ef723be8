"""Tables of objectives beside endpoints, with or without rules."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from trialflow.protocol.layout.blocks import Block, to_blocks
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import Line, Place
from trialflow.protocol.layout.sections import NUMBERED
from trialflow.protocol.modules.objective_wording import ENDPOINT, LABEL, VERB, Role, is_label, level_of, role_of

_SAME_COLUMN = 20
_GAP = 40


def blocks_with_roles(document: Document, lines: list[Line]) -> Iterator[tuple[Block, Role | None]]:
    """Each block, with what its column holds if it is in such a table."""
    columns: list[tuple[float, Role]] = []
    for cell, run in groupby(_with_cells(lines), key=lambda line: line.cell):
        blocks = to_blocks(list(run), document.headings)
        across = cell and len(columns) > 1 and cell.left < columns[1][0] - _SAME_COLUMN < cell.right - 2 * _SAME_COLUMN
        if cell and not across and (role := _heads_column(blocks)):
            columns = [*(column for column in columns if column[0] < cell.left - _SAME_COLUMN), (cell.left, role)]
            if len(columns) == 1 and level_of(blocks[0].text):  # A header that only repeats on a new page says nothing.
                yield blocks[0], None
            continue
        tabular = cell and len(columns) > 1 and any(role == "objective" for _, role in columns)
        for block in blocks:
            spans = bool(cell and cell.column == 0 and block.lines[0].bold and is_label(block))
            if cell and tabular and cell.left >= columns[0][0] - _SAME_COLUMN and not spans:
                yield block, min(columns, key=lambda column: abs(column[0] - cell.left))[1]
            else:
                yield block, None


def _heads_column(blocks: list[Block]) -> Role | None:
    text = " ".join(block.text for block in blocks)
    first = blocks[0].lines[0]
    on_top = (
        first.cell and first.cell.row == 0 and text[:1].isupper() and len(text.split()) < 5 and not blocks[0].marker
    )
    if not text or len(text) > 70 or not (LABEL.fullmatch(text) or first.bold or text.isupper() or on_top):
        return None
    return "endpoint" if "estimand" in text.lower() and re.search(ENDPOINT, text, re.I) else role_of(text)


def _with_cells(lines: list[Line]) -> list[Line]:
    """Give cells to a table that has no vertical rules. Each row's left cell comes before its right one."""
    result: list[Line] = []
    right: list[Line] = []
    divide, row = None, 0
    for index, line in enumerate(lines):
        divide = _divide(line, lines[index + 1 : index + 9], divide)
        if not divide:
            result += [*right, line]
            right = []
            continue
        first, second = (tuple(w for w in line.words if (w.left >= divide - 2) == side) for side in (False, True))
        if first and _starts_row(Line(line.page, first).text, result[-1].text if result else ""):
            result += right
            right, row = [], row + 1
        result += [Line(line.page, first, Place(-1, row, 0, 0, divide))] if first else []
        right += [Line(line.page, second, Place(-1, row, 1, divide, 2 * divide - 70))] if second else []
    return result + right


def _divide(line: Line, below: list[Line], divide: float | None) -> float | None:
    """Where the second column starts. A header opens a table, and a line that runs across ends it."""
    starts = [b.left for a, b in pairwise(line.words) if b.left - a.right > _GAP and not a.text[0].isdigit()]
    if not line.cell and starts and LABEL.fullmatch(line.text) and re.search(ENDPOINT, line.text, re.I):
        return _gutter(below, starts[0]) if role_of(line.text) == "objective" else None
    crosses = divide and any(word.left < divide - 2 < word.right for word in line.words)
    return None if line.cell or crosses or (NUMBERED.match(line.text) and line.bold) else divide


def _starts_row(text: str, above: str) -> bool:
    opens = VERB.match(text.lstrip("• ")) or LABEL.fullmatch(text) or LABEL.fullmatch(above) or above.endswith(".")
    return bool(re.match(r"[•A-Z]", text) and opens)


def _gutter(lines: list[Line], heading: float) -> float:
    """The second column's heading may be centred, so the lines below know better."""
    starts = [b.left for line in lines for a, b in pairwise(line.words) if b.left - a.right > 10]
    clear = [x for x in starts if not any(word.left < x - 2 < word.right for line in lines[:4] for word in line.words)]
    return min((x for x in clear if heading - 120 < x <= heading), default=heading)
