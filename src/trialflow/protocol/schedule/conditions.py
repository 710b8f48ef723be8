"""The stage that attaches footnotes, comments and bracketed provisos to what they are about."""

import re
from collections.abc import Iterator

from trialflow.protocol.schedule.activities import Context
from trialflow.protocol.schedule.model import Change
from trialflow.protocol.schedule.printed import TICK
from trialflow.protocol.schedule.reading import Placed
from trialflow.protocol.values import Source

_RESTRICTS = re.compile(
    r"\b(if|only|unless|optional(ly)?|except|as (needed|required|(clinically )?indicated|applicable)"
    r"|where (possible|applicable)|may be (omitted|waived|skipped)|not (be )?(required|needed|repeated)"
    r"|discretion|subset|sub-?study|childbearing|WOCBP)\b",
    re.I,
)


def attach_conditions(context: Context) -> Iterator[Change]:
    for number, placed in enumerate(context.tables, 1):
        found = [*_footnotes(placed), *_remarks(placed)]
        for count, (text, rows, columns, source) in enumerate(found, 1):
            fields = {
                "text": text,
                "activities": [placed.rows[row] for row in rows],
                "timepoints": [placed.columns[column] for column in columns],
                "restricts": bool(_RESTRICTS.search(text)),
            }
            names = "; ".join(placed.table.activities[row] for row in rows) or f"{len(columns) or 'all'} visit(s)"
            reason = f"“{text[:80]}” is about {names}."
            yield Change(
                action="add condition",
                target=f"C{number}.{count}",
                fields=fields,
                reason=reason,
                confidence=0.95,
                source=source,
            )


_Found = tuple[str, list[int], list[int], Source | None]


def _footnotes(placed: Placed) -> Iterator[_Found]:
    table = placed.table
    for note in table.footnotes:
        places = [(each.row, each.column) for each in table.references if each.marker == note.marker]
        if not re.fullmatch(TICK, note.marker):  # A legend can explain a letter that stands in place of a mark.
            places += [(cell[0], cell[1]) for cell in table.cells if cell[2] == note.marker]
        if not places:
            yield note.text, [], [], note.source
        whole_rows = sorted({row for row, column in places if row is not None and column is None})
        whole_columns = sorted({column for row, column in places if row is None and column is not None})
        yield from [(note.text, whole_rows, [], note.source)] if whole_rows else []
        yield from [(note.text, [], whole_columns, note.source)] if whole_columns else []
        for row in sorted({row for row, column in places if row is not None and column is not None}):
            yield note.text, [row], sorted({c for r, c in places if r == row and c is not None}), note.source


def _remarks(placed: Placed) -> Iterator[_Found]:
    table = placed.table
    for row, name in enumerate(table.activities):
        source = next(iter(table.activity_sources[row:]), None)
        provisos = [each for each in re.findall(r"\(([^()]*)\)", name) or [name] if _RESTRICTS.search(each)]
        for text in filter(None, [*provisos, table.comments.get(row)]):
            yield text, [row], [], source
        cells = [cell for cell in table.cells if cell[0] == row]
        if optional := [
            cell[1] for cell in cells if re.fullmatch(rf"[(\[]{TICK}[)\]]|○|◯", cell[2]) or _RESTRICTS.search(cell[2])
        ]:
            yield "Optional or conditional, as marked in the schedule.", [row], optional, source
