"""One page's piece of a schedule: which rows are its header, which columns are visits, and what each cell holds."""

import itertools
import re
from dataclasses import dataclass, field

from trialflow.protocol.layout.geometry import Line, Word, join_lines, join_words
from trialflow.protocol.layout.grids import Cell, Grid
from trialflow.protocol.schedule.printed import ARROW, MARK, TICK

TIME_WORDS = re.compile(
    r"visit|\bdays?\b|\bw(ee)?ks?\b|month|cycle|screen|baseline|follow|\bhours?\b|\bhrs?\b"
    r"|time|period|dose|\b[VDWM]-?\d|C\d+ ?D\d|treatment|\bEO[TS]\b|pre-?study|enrol",
    re.I,
)
_COMMENTS = re.compile(r"\b(notes?|comments?|remarks?|instructions?|details|(protocol )?sections?|references?)\b", re.I)
_HEADER_LABEL = re.compile(
    r"((study|trial|visit|clinic|nominal|target|treatment|allowed) )*"
    r"(visits?|days?|weeks?|months?|cycles?|windows?|time ?(points?)?|hours?)\b(?! ?\d)(?!.*(call|diary|contact))",
    re.I,
)
_NAMES = re.compile(r"(study |trial )?(assessments?|procedures?|activit(y|ies)|evaluations?|tests?)", re.I)
_MARKER = re.compile(r"[a-zA-Z]{1,2}|\d{1,2}|[*†‡§¶#]+")
_SLIVER = 6


@dataclass(frozen=True)
class Text:
    """A cell's text, with its footnote markers taken out."""

    text: str = ""
    markers: tuple[str, ...] = ()
    lines: tuple[Line, ...] = ()


@dataclass
class Row:
    label: Text
    cells: dict[int, tuple[Text, bool]] = field(default_factory=dict)
    """By column: the text, and whether it spans."""
    comment: str = ""
    group: str = ""


@dataclass
class Fragment:
    grid: Grid
    labels: list[str]
    columns: list[list[Text]]
    rows: list[Row]
    notes: list[Line]
    """Footnotes that are printed inside the table's last row."""

    @property
    def marks(self) -> int:
        return sum(is_mark(text.text) for row in self.rows for text, _ in row.cells.values())

    @property
    def header(self) -> str:
        return " ".join([*self.labels, *(part.text for column in self.columns for part in column)]).strip()


def is_mark(text: str) -> bool:
    return bool(MARK.fullmatch(text))


def text_of(lines: list[Line]) -> Text:
    texts, markers = [], []
    for line in lines:
        notes = [word for word in line.raised if _is_marker(word, line)]
        markers += [marker for word in notes for marker in _MARKER.findall(word.text)]
        texts.append(join_words([word for word in line.words if word not in notes]))
    text = join_lines(texts)
    if tail := re.fullmatch(rf"({TICK}) ?((?:[a-w\d]|[*†‡§#]+)(?:, ?[a-z\d])*)|(.*[^*†‡])([*†‡]+)", text):
        text, markers = (tail[1] or tail[3]).strip(), markers + _MARKER.findall(tail[2] or tail[4])
    return Text(text, tuple(markers), tuple(lines))


def _is_marker(word: Word, line: Line) -> bool:
    before = "".join(other.text for other in line.words[: line.words.index(word)][-1:])
    is_power = (word.text in ("2", "3") and re.search(r"(^|/|\d)[cm]?m$", before)) or (
        word.text in ("st", "nd", "rd", "th") and before[-1:].isdigit()
    )
    return not is_power and bool(re.fullmatch(rf"[(\[]?(?:(?:{_MARKER.pattern})?[,.]?)+[)\]]?", word.text[:8]))


def read_fragment(grid: Grid, continues: bool = False) -> Fragment | None:
    """`continues` accepts a piece with no mark, such as the last rows of a table."""
    texts = {cell: text_of(cell.lines) for cell in grid.cells}
    marks = [cell for cell, text in texts.items() if cell.column > 0 and is_mark(text.text)]
    if len(grid.xs) < 3 or not (marks or continues):
        return None
    top = _header_size(grid, texts, marks)
    first, stop = _visit_columns(grid, texts, marks, top)
    spans = _logical_columns(grid, texts, top, first, stop)
    if not spans:
        return None
    header = [row for row in grid.slots[:top] if any(texts[cell].text and cell.column > 0 for cell in row[first:stop])]
    header = [row for n, row in enumerate(header) if not n or row[first:stop] != header[n - 1][first:stop]]
    columns = [[_heading(row[start:end], texts) for row in header] for start, end in spans]
    labels = [" ".join(texts[cell].text for cell in dict.fromkeys(row[:first])).strip() for row in header]
    fragment = Fragment(grid, labels, columns, [], [])
    _read_rows(fragment, texts, top, spans, _label_column(grid, texts, top, first))
    return fragment


def _heading(cells: list[Cell], texts: dict[Cell, Text]) -> Text:
    return next((texts[cell] for cell in cells if texts[cell].text and cell.column > 0), Text())


def _header_size(grid: Grid, texts: dict[Cell, Text], marks: list[Cell]) -> int:
    """The header ends at the first mark, or earlier at a row that has only a name."""
    limit = min((cell.row for cell in marks), default=len(grid.slots))
    started = False
    for index, row in enumerate(grid.slots[:limit]):
        filled = [cell for cell in dict.fromkeys(row) if texts[cell].text]
        name = texts[row[0]].text
        own = row[0].row == index and bool(name) and not _HEADER_LABEL.match(name)
        over_visits = [
            cell for cell in filled if cell.column > 0 and not (cell is row[-1] and len(texts[cell].text) > 25)
        ]
        runs_on = any(
            ARROW.search(texts[cell].text)
            or re.match("continuous|throughout|ongoing|as needed", texts[cell].text, re.I)
            for cell in over_visits
        )
        if started and own and (not over_visits or runs_on):
            return index
        started |= bool(over_visits)
    return limit if started else 0


def _visit_columns(grid: Grid, texts: dict[Cell, Text], marks: list[Cell], top: int) -> tuple[int, int]:
    """Before the visits stand names and section numbers, and after them comments."""
    count = len(grid.xs) - 1

    def own(column: int, rows: slice) -> list[str]:
        cells = dict.fromkeys(row[column] for row in grid.slots[rows])
        return [texts[cell].text for cell in cells if cell.column == column and texts[cell].text]

    def is_names(column: int) -> bool:
        body, heading = own(column, slice(top, None)), " ".join(own(column, slice(top)))
        merged = sum(row[column] is row[column - 1] for row in grid.slots[top:]) > (len(grid.slots) - top) / 2
        return (
            merged
            or (not body and _is_labels(own(column, slice(top))))
            or len(body) > (len(grid.slots) - top) / 3
            or bool(_COMMENTS.search(heading))
            or grid.xs[column + 1] - grid.xs[column] < _SLIVER
        )

    first_mark = min((cell.column for cell in marks), default=count - 1)
    first = max(
        (column + 1 for column in range(1, first_mark) if is_names(column) and (marks or column == 1)), default=1
    )
    for column in range(max((cell.last_column for cell in marks), default=first) + 1, count):
        body, heading = own(column, slice(top, None)), " ".join(own(column, slice(top)))
        wordy = bool(body) and sum(map(len, body)) > 20 * len(body) and not TIME_WORDS.search(heading)
        if _COMMENTS.search(heading) or wordy:
            return first, column
    return first, count


def _is_labels(headings: list[str]) -> bool:
    """Of an empty column that only says what the header's lines are."""
    return bool(headings) and all(_HEADER_LABEL.fullmatch(heading) for heading in headings)


def _logical_columns(grid: Grid, texts: dict[Cell, Text], top: int, first: int, stop: int) -> list[tuple[int, int]]:
    """Rules that are a little out of line from row to row leave slivers, which belong to a neighbour."""
    body = [row for row in grid.slots[top:] if row[0] is not row[first]] or grid.slots

    def divides(column: int) -> bool:
        walls = sum(row[column] is not row[column - 1] for row in body)
        headed = any(
            row[column] is not row[column - 1] and texts[row[column]].text and texts[row[column - 1]].text
            for row in grid.slots[:top]
        )
        return walls > len(body) / 2 or headed

    spans: list[tuple[int, int]] = []
    cuts = [first, *(column for column in range(first + 1, stop) if divides(column)), stop]
    for start, end in itertools.pairwise(cuts):
        holds = any(
            texts[cell].text and start <= cell.column and cell.last_column < end
            for row in grid.slots
            for cell in row[start:end]
        )
        if grid.xs[end] - grid.xs[start] >= 1.5 * _SLIVER or holds:
            spans.append((start, end))
    return spans


def _label_column(grid: Grid, texts: dict[Cell, Text], top: int, first: int) -> int:
    headed = [
        n
        for n in range(first)
        if any(_NAMES.fullmatch(texts[row[n]].text) for row in grid.slots[:top] if row[n].column == n)
    ]

    def names(column: int) -> int:
        return len(
            {
                row[column]
                for row in grid.slots[top:]
                if re.search(r"[^\W\d]{2}", re.sub(r"(?i)section|appendix|and|see", "", texts[row[column]].text))
            }
        )

    return max([column for column in headed if names(column)] or range(first), key=names)


def _read_rows(fragment: Fragment, texts: dict[Cell, Text], top: int, spans: list[tuple[int, int]], named: int) -> None:
    grid, last = fragment.grid, None
    for index, slots in enumerate(grid.slots[top:], top):
        name = (
            slots[named] if texts[slots[named]].text or not texts[slots[0]].text or slots[0].row != index else slots[0]
        )
        if name.last_column >= spans[-1][0] and len(texts[name].text) > 110:
            fragment.notes += name.lines if name is not last else []
        elif name is not last:
            group = texts[slots[0]].text if slots[0] is not name else ""
            row = Row(texts[name], group=group if re.search(r"[^\W\d]{2}", group) else "")
            row.comment = " ".join(
                texts[cell].text for cell in dict.fromkeys(slots[spans[-1][1] :]) if cell.column >= spans[-1][1]
            ).strip()
            for part in grid.slots[max(name.row, top) : name.last_row + 1]:
                row.cells = _cells(grid, part, texts, spans, name) | row.cells
            _add_arrows(row, grid, (grid.ys[name.row], grid.ys[name.last_row + 1]), spans)
            fragment.rows += [each for each in _split(row) if each.label.text or each.cells]
        last = name


def _cells(
    grid: Grid, slots: list[Cell], texts: dict[Cell, Text], spans: list[tuple[int, int]], name: Cell
) -> dict[int, tuple[Text, bool]]:
    found: dict[int, tuple[Text, bool]] = {}
    middles = [(grid.xs[start] + grid.xs[end]) / 2 for start, end in spans]
    for cell in dict.fromkeys(slots[spans[0][0] : spans[-1][1]]):
        text = texts[cell]
        covered = [n for n, x in enumerate(middles) if grid.xs[cell.column] <= x <= grid.xs[cell.last_column + 1]]
        if cell is name or not text.text or text.text in ("-", "–", "—"):
            continue
        ticks = [word for word in cell.words if re.fullmatch(TICK, word.text)]
        if (
            len(covered) > 1 and len(ticks) > 1 and re.fullmatch(rf"(?:{TICK}|\s)+", text.text)
        ):  # The rules between them are not drawn.
            found |= {
                min(covered, key=lambda n: abs(middles[n] - tick.x)): (Text(tick.text, (), text.lines), False)
                for tick in ticks
            }
        else:
            spans_on = len(covered) > 1 or (bool(ARROW.search(text.text)) and not re.search(TICK, text.text))
            found |= dict.fromkeys(covered, (text, spans_on))
    return found


def _add_arrows(row: Row, grid: Grid, band: tuple[float, float], spans: list[tuple[int, int]]) -> None:
    for stroke in (stroke for stroke in grid.strokes if band[0] + 1 < stroke.at < band[1] - 1):
        crossed = [
            n
            for n, (start, end) in enumerate(spans)
            if stroke.start < grid.xs[end] - 4 and stroke.end > grid.xs[start] + 4
        ]
        if len(crossed) > 1:
            row.cells = dict.fromkeys(crossed, (Text("→"), True)) | row.cells


def _split(row: Row) -> list[Row]:
    """Where no rules part the activities, one band holds several: its columns then have marks one above another."""
    stacks = [
        text.lines
        for text, _ in row.cells.values()
        if len(text.lines) > 1 and all(is_mark(text_of([line]).text) for line in text.lines)
    ]
    if not stacks or len(row.label.lines) < max(map(len, stacks)):
        return [row]
    names: list[list[Line]] = []
    heights = [line.y for text, _ in row.cells.values() for line in text.lines]
    for line in row.label.lines:
        level = any(abs(line.y - y) < 3 for y in heights)
        has_marks = bool(names) and any(abs(other.y - y) < 3 for other in names[-1] for y in heights)
        if names and not (level and has_marks) and not line.text[0].isupper():
            names[-1].append(line)
        else:
            names.append([line])
    rows = [Row(text_of(lines), group=row.group) for lines in names]
    for column, (text, spans) in row.cells.items():
        for line in text.lines:
            nearest = min(rows, key=lambda each: min(abs(line.y - other.y) for other in each.label.lines))
            nearest.cells.setdefault(column, (text_of([line]), spans))
    rows[0].comment = row.comment
    return rows
