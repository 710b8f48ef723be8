"""Split delimited text into cells, a block at a time, keeping each record's line and its number of cells.

Arrow's CSV reader gives neither, cannot take rows of unequal length, and accepts a quote that never closes.
So NumPy finds the boundaries here, and Arrow cuts the cells out.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import InputError
from trialflow.tables.cells import TEXT, trim
from trialflow.tables.limits import MAX_RECORD_BYTES

BLOCK_BYTES = 2**20

_QUOTE, _NEWLINE, _SPACE = b'"\n '
_QUOTED = re.compile(rb'"[^"]*+(?:""[^"]*+)*+" *')
_QUOTE_REMEDY = (
    'Close the quote, and double any quote inside a quoted cell (""). If the file is cut short, export it again.'
)


@dataclass(frozen=True)
class Records:
    """Consecutive records. `cells` holds them end to end, and `widths` says how many each has."""

    cells: pa.Array
    widths: np.ndarray
    lines: np.ndarray
    last_lines: np.ndarray

    def column(self, position: int) -> pa.Array:
        starts = np.cumsum(self.widths) - self.widths
        return self.cells.take(pa.array(starts + position, mask=self.widths <= position))


def split_records(content: bytes, separator: str, line: int = 1, block_bytes: int = BLOCK_BYTES) -> Iterator[Records]:
    """`content` is UTF-8 in which every line, the last too, ends in a line feed. Its first line is number `line`."""
    start, size = 0, block_bytes
    while start < len(content):
        block = content[start : content.index(b"\n", min(start + size, len(content)) - 1) + 1]
        records, used = _split_block(block, ord(separator), line)
        if records is not None:
            yield records
            start, size, line = start + used, block_bytes, int(records.last_lines[-1]) + 1
        elif start + len(block) == len(content) or len(block) > MAX_RECORD_BYTES:
            raise InputError("A quote that opens in this row is never closed.", _QUOTE_REMEDY, row=line)
        else:
            size = 2 * len(block)


def _split_block(block: bytes, separator: int, line: int) -> tuple[Records | None, int]:
    """The block's complete records, and the number of bytes that they take."""
    octets = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero((octets == separator) | (octets == _NEWLINE))
    newlines = ends[octets[ends] == _NEWLINE]
    quotes = _find_quoting(block, separator, line)
    if len(quotes):
        toggles = np.zeros(len(octets), bool)
        toggles[quotes] = True
        ends = ends[~np.logical_xor.accumulate(toggles)[ends]]
    closing = np.flatnonzero(octets[ends] == _NEWLINE)
    if not len(closing):
        return None, 0
    ends = ends[: closing[-1] + 1]
    last_lines = line + np.searchsorted(newlines, ends[closing])
    lines = np.append(line, last_lines[:-1] + 1)
    return Records(_cut_cells(octets, ends, quotes), np.diff(closing, prepend=-1), lines, last_lines), int(ends[-1]) + 1


def _cut_cells(octets: np.ndarray, ends: np.ndarray, quotes: np.ndarray) -> pa.Array:
    # Separators and enclosing quotes become spaces, which trimming then removes without a second copy.
    blanked = octets.copy()
    blanked[ends] = _SPACE
    opening, closing = quotes[0::2], quotes[1::2]
    doubled = octets[closing + 1] == _QUOTE
    blanked[opening] = _SPACE
    blanked[closing[~doubled]] = _SPACE
    offsets = np.append(0, ends + 1).astype(np.int64)
    if doubled.any():
        spare = closing[doubled] + 1
        blanked, offsets = np.delete(blanked, spare), offsets - np.searchsorted(spare, offsets)
    return trim(pa.Array.from_buffers(TEXT, len(ends), [None, pa.py_buffer(offsets), pa.py_buffer(blanked)]))


def _find_quoting(block: bytes, separator: int, line: int) -> np.ndarray:
    """The positions of the quotes that open and close, in turn. A doubled quote closes and opens again."""
    octets = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(octets == _QUOTE)
    # Before the first byte, the index wraps round to the block's closing line feed.
    neighbours = np.concatenate([octets[quotes[0::2] - 1], octets[quotes[1::2] + 1]])
    if ((neighbours == separator) | (neighbours == _NEWLINE) | (neighbours == _QUOTE)).all():
        return quotes
    quoting = np.zeros(len(octets), bool)
    for start, stop in _quoted_spans(block, separator, line):
        quoting[start:stop] = True
    return quotes[quoting[quotes]]


def _quoted_spans(block: bytes, separator: int, line: int) -> Iterator[tuple[int, int]]:
    """The slow way, for a block in which some quotes are only text, as in 5'10"."""
    position = 0
    while (start := block.find(b'"', position)) >= 0:
        position, before = start + 1, start - 1
        while block[before] == _SPACE and separator != _SPACE:
            before -= 1
        if block[before] not in (separator, _NEWLINE):
            continue
        quoted = _QUOTED.match(block, start)
        if quoted is None:
            yield start, len(block)
            return
        position = quoted.end()
        if block[position] in (separator, _NEWLINE):
            yield start, position
        elif separator in quoted[0] or _NEWLINE in quoted[0]:
            row = line + block.count(b"\n", 0, start)
            raise InputError("A quote that opens in this row does not close at a cell's end.", _QUOTE_REMEDY, row=row)


def count_filled(records: Records) -> np.ndarray:
    """The number of non-empty cells in each record."""
    filled = pc.is_valid(records.cells).to_numpy(zero_copy_only=False)
    return np.add.reduceat(filled, np.cumsum(records.widths) - records.widths, dtype=np.int64)
