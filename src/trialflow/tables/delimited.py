"""CSV, TSV and other delimited text."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import InputError
from trialflow.tables.encoding import to_utf8
from trialflow.tables.grid import Grid, grid_to_table
from trialflow.tables.header import Header, find_header
from trialflow.tables.limits import require_shape
from trialflow.tables.records import Records, count_filled, split_records
from trialflow.tables.table import ReadOptions, SkippedLine, Table, setting

_SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 2**18
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\w"\n\x80-\xff])"?[,;\t ]*\n', re.IGNORECASE)
_NOT_A_TABLE = re.compile(
    rb'\s*(?:<(?:\?xml|!doctype|html|table|head|body|meta)\b|\[?\s*\{\s*"|\{\\rtf)', re.IGNORECASE
)


def read_delimited(path: Path, options: ReadOptions) -> Table:
    content, notes = to_utf8(path.read_bytes(), path.name, options.encoding)
    content = _plain_lines(content, path.name)
    terminated = content.endswith(b"\n")
    content = content if terminated else content + b"\n"
    declared = _SEPARATOR_LINE.match(content)
    content = content[declared.end() :] if declared else content
    if options.separator is not None:
        separator = _require_separator(options.separator, path.name)
    else:
        separator = declared[1].decode() if declared else _detect_separator(content, path)
    blocks = list(split_records(content, separator, line=2 if declared else 1))
    del content
    grid, widths = _to_grid(blocks)
    del blocks

    header = find_header(grid.top(options.header_row), path.name, options.header_row)
    table = grid_to_table(grid, header, path.name, lone=widths == 1)
    notes += _check_widths(table, header, grid, widths, terminated=terminated)
    notes += _swallowed_rows(grid, separator)
    skipped = [SkippedLine(1, "separator declaration")] if declared else []
    return replace(table, skipped=(*skipped, *table.skipped), notes=(*notes, *table.notes))


def _plain_lines(content: bytes, file: str) -> bytes:
    """Line feeds only, and no DOS end-of-file mark."""
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := content.find(0)) >= 0:
        raise InputError(
            "The file holds NUL bytes, so it is damaged, encrypted or not text.",
            f"Export it again as UTF-8 text, or set {setting(file, 'encoding')}.",
            row=content.count(b"\n", 0, nul) + 1,
        )
    if _NOT_A_TABLE.match(content):
        raise InputError("The content is HTML, XML, RTF or JSON, not delimited text.", "Save it as .xlsx or .csv.")
    return content.removesuffix(b"\x1a")


def _require_separator(separator: str, file: str) -> str:
    separator = "\t" if separator.lower() in ("tab", "\\t") else separator
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n ':
        remedy = f"Give `tab` or one ASCII character, not a quote or a space, in {setting(file, 'separator')}."
        raise InputError("This separator cannot be used.", remedy)
    return separator


def _detect_separator(content: bytes, path: Path) -> str:
    """The separator that splits the most lines, and splits them alike."""
    sample = content[: content.find(b"\n", _SAMPLE_BYTES) + 1 or None]
    scores = {separator: _regularity(sample, separator) for separator in _SEPARATORS}
    best = [separator for separator, score in scores.items() if score == max(scores.values())]
    if not any(scores.values()):
        # One column, or quotes that no separator makes sense of. The full reading then says which.
        return max("\t" + _SEPARATORS if path.suffix.lower() == ".tsv" else _SEPARATORS, key=sample.decode().count)
    if len(best) > 1 and "\t" not in best:
        raise InputError(
            f"The lines split equally well at {' and at '.join(best)}", f"Set {setting(path.name, 'separator')}."
        )
    return "\t" if "\t" in best else best[0]


def _regularity(sample: bytes, separator: str) -> int:
    widths: Counter[int] = Counter()
    if separator.encode() in sample:
        # The sample may end inside a quoted cell, and a wrong separator makes nonsense of the quotes.
        with suppress(InputError):
            for records in split_records(sample, separator, block_bytes=1024):
                widths.update(records.widths[records.widths > 1].tolist())
    return widths.total() + max(widths.values(), default=0)


def _to_grid(blocks: list[Records]) -> tuple[Grid, np.ndarray]:
    """The non-empty records, and the number of cells in each."""
    kept = np.concatenate([count_filled(block) > 0 for block in blocks] or [np.zeros(0, bool)])
    if not kept.any():
        raise InputError("The file is empty.", "Export it again, with at least its header row.")
    widths = np.concatenate([block.widths for block in blocks])[kept]
    lines = np.concatenate([block.lines for block in blocks])[kept]
    last_lines = np.concatenate([block.last_lines for block in blocks])[kept]
    require_shape(len(kept), int(widths.max()))
    columns = [pa.concat_arrays([block.column(position) for block in blocks]) for position in range(widths.max())]
    if not kept.all():
        mask = pa.array(kept)
        columns = [column.filter(mask) for column in columns]
    return Grid(columns, lines, last_lines), widths


def _check_widths(table: Table, header: Header, grid: Grid, widths: np.ndarray, *, terminated: bool) -> list[str]:
    """A row with too many or too few cells has its values under the wrong names, unless there is a plain reason."""
    expected = int(widths[np.isin(grid.lines, header.lines)].max())
    named = max(position for position, name in enumerate(header.names, start=1) if name)
    rows = table.frame.index.to_numpy()
    found = widths[np.searchsorted(grid.lines, rows)]
    extra = np.flatnonzero(found > expected)
    # A separator at the end of every row is a habit of some exporters, and moves nothing.
    if len(extra) and (found.min() < found.max() or grid.fills_beyond(expected, rows)):
        raise InputError(
            f"The row has {found[extra[0]]} cells, and the header in row {header.lines[-1]} has {expected}.",
            "Put quotes round any value that holds the separator. If the header or the separator was misjudged, "
            f"set {setting(table.file, 'header_row')}, or `separator` there.",
            row=int(rows[extra[0]]),
        )
    short = np.flatnonzero(found < named)
    if not len(short):
        return []
    if not terminated and rows[short[0]] == grid.lines[-1]:
        raise InputError(
            f"The file ends in the middle of a row, after {found[-1]} of {expected} cells.",
            "Export or copy it again. If the row is complete, end it with a line break.",
            row=int(rows[-1]),
        )
    pairs = short[:-1][np.diff(short) == 1]
    broken = pairs[found[pairs] + found[pairs + 1] == expected + 1]
    if len(broken) and 2 * len(broken) >= len(short):
        raise InputError(
            "This row and the next are two halves of one row.",
            "Put quotes round the value that holds the line break, or give both rows all their cells.",
            row=int(rows[broken[0]]),
        )
    return [
        f"Rows with fewer cells than the header: {len(short):,}, first row {rows[short[0]]}. "
        "Their last columns were read as empty."
    ]


def _swallowed_rows(grid: Grid, separator: str) -> list[str]:
    """Two stray quotes can enclose whole rows and still be valid CSV."""
    tall = np.flatnonzero(grid.last_lines > grid.lines)
    if not len(tall) or len(grid.columns) < 3:
        return []
    enclosed = sum(pc.count_substring(column.take(tall), separator).fill_null(0).to_numpy() for column in grid.columns)
    suspects = tall[enclosed == (grid.last_lines - grid.lines)[tall] * (len(grid.columns) - 1)]
    if not len(suspects):
        return []
    return [
        f"Quoted cells that span lines which look like rows of their own: {len(suspects):,}, "
        f"first in row {grid.lines[suspects[0]]}. Check for a stray quote."
    ]
