"""Finding the schedule's tables, and joining the pages over which each runs, downward or sideways."""

import re
from collections import Counter
from dataclasses import dataclass, field

from rapidfuzz.fuzz import ratio

from trialflow.protocol.layout.document import RANK, Document
from trialflow.protocol.layout.geometry import join_lines
from trialflow.protocol.layout.pages import Page
from trialflow.protocol.layout.sections import key
from trialflow.protocol.schedule.footnotes import read_footnotes
from trialflow.protocol.schedule.fragments import TIME_WORDS, Fragment, Row, Text, read_fragment
from trialflow.protocol.schedule.printed import Printed, Reference, Table
from trialflow.protocol.schedule.unruled import CAPTION, infer_grid
from trialflow.protocol.values import cite

_TITLE = re.compile(
    r"schedule|flow ?chart|calendar|time and events|(study|trial) (plan|procedures|assessments|activities)"
    r"|table of (events|assessments)|\bSo[AE]\b",
    re.I,
)
_CONTINUED = re.compile(r"\W*\b(cont(inued|[’']?d)?|concluded)\b\W*$", re.I)


@dataclass
class _Run:
    title: str
    fragments: list[Fragment] = field(default_factory=list)


def read_schedule(document: Document) -> Printed:
    runs: list[_Run] = []
    for page in document.pages:
        previous = runs[-1].fragments[-1] if runs and page.number - runs[-1].fragments[-1].grid.page <= 2 else None
        for fragment in _fragments(page, previous):
            caption = _caption(document, page, fragment)
            if previous and _continues(runs[-1], fragment, caption):
                runs[-1].fragments.append(fragment)
            elif _is_schedule(fragment, caption or _heading(document, fragment)):
                runs.append(_Run(caption or _heading(document, fragment), [fragment]))
            else:
                continue
            previous = fragment
    current = [run for run in runs if document.part_at(_first_line(document, run.fragments[0])) in RANK]
    starts = [_first_line(document, run.fragments[0]) for run in runs]
    return Printed(tables=[_table(document, run, starts) for run in current or runs])


def _fragments(page: Page, previous: Fragment | None) -> list[Fragment]:
    found: list[Fragment] = []
    for grid in sorted(page.grids, key=lambda each: each.ys[0]):
        above = found[-1] if found else previous
        fragment = read_fragment(grid, continues=bool(above and len(grid.xs) == len(above.grid.xs)))
        if fragment and fragment.rows and not _hides_columns(fragment):
            found.append(fragment)
    if (inferred := infer_grid(page, [each.grid for each in found])) and (fragment := read_fragment(inferred)):
        found.append(fragment)
    return sorted(found, key=lambda each: each.grid.ys[0])


def _hides_columns(fragment: Fragment) -> bool:
    """A frame, or a rule after the names, makes a grid whose one wide column holds all the marks."""
    return len(fragment.columns) == 1 and any(
        len(re.findall(r"\b[xX]\b", text.text)) > 1 for row in fragment.rows for text, _ in row.cells.values()
    )


def _is_schedule(fragment: Fragment, title: str) -> bool:
    timed = bool(TIME_WORDS.search(fragment.header))
    named = sum(bool(re.search(r"[^\W\d]{2}", row.label.text)) for row in fragment.rows) >= len(fragment.rows) / 2
    if _TITLE.search(title):
        return named and fragment.marks >= 2 and (timed or len(fragment.columns) > 1)
    return named and timed and fragment.marks >= 5 and len(fragment.columns) > 1


def _first_line(document: Document, fragment: Fragment) -> int:
    lines = document.pages[fragment.grid.page - 1].lines
    return document.index[next((line for line in lines if line.y >= fragment.grid.ys[0]), lines[-1])] if lines else 0


def _caption(document: Document, page: Page, fragment: Fragment) -> str:
    above = [line for line in page.lines if line.y < fragment.grid.ys[0]][-5:]
    above = above[max((n + 1 for n, line in enumerate(above) if line.cell), default=0) :]
    for index in reversed(range(len(above))):
        line = above[index]
        if (CAPTION.match(line.text) and (line.bold or not line.text.endswith("."))) or (
            line in document.headings and _TITLE.search(line.text)
        ):
            return join_lines(
                each.text
                for each in above[index : index + 2]
                if each.bold == line.bold and each.main.size == line.main.size
            )
    inside = fragment.grid.slots[0][0].text
    return inside if CAPTION.match(inside) else ""


def _heading(document: Document, fragment: Fragment) -> str:
    lines = document.pages[fragment.grid.page - 1].lines
    return document.section_name(document.lines[_first_line(document, fragment)]) if lines else ""


def _continues(run: _Run, fragment: Fragment, caption: str) -> bool:
    last = run.fragments[-1]
    own, title = key(_CONTINUED.sub("", caption)), key(run.title)
    if caption and not (own in title or title in own or _CONTINUED.search(caption)):
        return False
    if not fragment.header:
        return len(fragment.columns) == len(last.columns) and any(row.cells for row in fragment.rows)
    if any(_same_header(fragment, other) for other in run.fragments):
        return (
            bool(caption)
            or not _shares_rows(fragment, run)
            or not _same_header(fragment, run.fragments[0])
            or len(fragment.rows) < 3
        )
    return fragment.marks > 0 and _shares_rows(fragment, run) and (bool(caption) or fragment.grid.page > last.grid.page)


def _same_header(fragment: Fragment, other: Fragment) -> bool:
    """The same visits, although a repeated header may leave out its upper lines or be typed a little differently."""
    if len(fragment.columns) != len(other.columns):
        return False
    pairs = [
        [" ".join(part.text for part in column) for column in pair]
        for pair in zip(fragment.columns, other.columns, strict=True)
    ]
    return all(
        (key(b).endswith(key(a)) and (len(key(a)) > 3 or a.split() == b.split()[-len(a.split()) :] or not a.strip()))
        or (ratio(key(a), key(b)) > 90 and re.findall(r"\d+", a) == re.findall(r"\d+", b))
        for a, b in pairs
    )


def _shares_rows(fragment: Fragment, run: _Run) -> bool:
    known = {key(row.label.text) for other in run.fragments for row in other.rows}
    return sum(key(row.label.text) in known for row in fragment.rows) > 0.6 * len(fragment.rows)


def _table(document: Document, run: _Run, starts: list[int]) -> Table:
    table = Table(title=run.title, pages=[], header_labels=run.fragments[0].labels)
    blocks: list[tuple[Fragment, int]] = []
    rows: dict[tuple[str, int], int] = {}
    seen: Counter[tuple[int, str]] = Counter()
    offset = 0
    for fragment in run.fragments:
        if fragment.header or not blocks:
            offset = next((start for other, start in blocks if _same_header(fragment, other)), len(table.columns))
        if offset == len(table.columns):
            blocks.append((fragment, offset))
            _add_columns(document, table, fragment.columns)
        for row in fragment.rows:
            name = key(row.label.text)
            seen[offset, name] += 1
            if row is fragment.rows[0] and _is_broken_off(row, table) and offset == 0:
                table.activities[-1] = join_lines([table.activities[-1], row.label.text])
                index = len(table.activities) - 1
            elif (index := rows.setdefault((name, seen[offset, name]), len(table.activities))) == len(table.activities):
                table.activities.append(row.label.text)
                table.activity_sources.append(cite(document, row.label.lines) if row.label.text else None)
            _add_cells(table, row, index, offset)
    ends = [(_first_line(document, fragment), fragment) for fragment in run.fragments]
    table.footnotes = read_footnotes(document, ends, starts, {reference.marker for reference in table.references})
    table.pages = sorted(
        {f.grid.page for f in run.fragments} | {note.source.page for note in table.footnotes if note.source}
    )
    table.cells = sorted({cell[:2]: cell for cell in reversed(table.cells)}.values())
    return table


def _is_broken_off(row: Row, table: Table) -> bool:
    """Whether it is the rest of a row that the page break cut."""
    return bool(table.activities) and not row.cells and bool(re.match(r"[a-z]{2}|\(|$", row.label.text))


def _add_columns(document: Document, table: Table, columns: list[list[Text]]) -> None:
    for column in columns:
        markers = dict.fromkeys(marker for part in column for marker in part.markers)
        table.references += [Reference(marker=marker, column=len(table.columns)) for marker in markers]
        table.columns.append([part.text for part in column])
        parts = [part for part in column if part.text]
        dated = [part for part in parts if re.search(r"\d", part.text) and not re.match(r"[±+]", part.text)]
        table.column_sources.append(cite(document, (dated or parts)[-1].lines) if parts else None)


def _add_cells(table: Table, row: Row, index: int, offset: int) -> None:
    known = [Reference(marker=marker, row=index) for marker in row.label.markers]
    table.references += [reference for reference in known if reference not in table.references]
    for column, (text, spans) in row.cells.items():
        table.cells.append(
            (index, offset + column, text.text, "span") if spans else (index, offset + column, text.text)
        )
        table.references += [Reference(marker=marker, row=index, column=offset + column) for marker in text.markers]
    if row.comment and row.comment not in table.comments.get(index, ""):
        table.comments[index] = f"{table.comments.get(index, '')} {row.comment}".strip()
    if row.group:
        table.groups[index] = row.group
