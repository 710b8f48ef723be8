"""One spelling as text for every kind of cell, whichever format it came from."""

import datetime as dt
import math
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()
NO_TEXT = pa.scalar(None, TEXT)
LARGEST_EXACT_INTEGER = 2**53

# Byte-order marks turn up inside files that were joined end to end.
_BLANKS = " \t\n\r\v\f\x85\xa0\u1680\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_RELIABLE_DIGITS = 15


def trim(column: pa.Array) -> pa.Array:
    """Without blanks at either end, and null where nothing is left."""
    trimmed = _compose_accents(pc.utf8_trim(column, _BLANKS))
    empty = pc.equal(pc.binary_length(trimmed), 0)
    return pc.if_else(empty, NO_TEXT, trimmed) if pc.any(empty).as_py() else trimmed


def _compose_accents(column: pa.Array) -> pa.Array:
    """macOS may store é as e and a separate accent, which looks the same but matches nothing."""
    if pc.all(pc.string_is_ascii(column), min_count=0).as_py():
        return column
    encoded = column.dictionary_encode()
    if not pc.any(pc.match_substring_regex(encoded.dictionary, r"\pM")).as_py():
        return column
    composed = [unicodedata.normalize("NFC", text) for text in encoded.dictionary.to_pylist()]
    return pa.array(composed, TEXT).take(encoded.indices)


def spell_number(number: float) -> str | None:
    """Plain decimal notation, without the digits that only binary storage put there."""
    if not math.isfinite(number):
        return None if math.isnan(number) else str(number)
    if number.is_integer() and abs(number) <= LARGEST_EXACT_INTEGER:
        return str(int(number))
    shortest = repr(number)
    if len(shortest) <= _RELIABLE_DIGITS and "e" not in shortest:
        return shortest
    if 1e-30 < abs(number) < 1e6 and float(np.float32(number)) == number:
        # A single-precision value that was widened on its way here: 36.599998474121094 for 36.6.
        single = np.format_float_positional(np.float32(number), trim="-")
        if _digits(single) <= 7 and _digits(shortest) >= _RELIABLE_DIGITS:
            return single
    return np.format_float_positional(number, precision=_RELIABLE_DIGITS, fractional=False, trim="-")


def _digits(number: str) -> int:
    return len(number.partition("e")[0].replace(".", "").lstrip("-0"))


def spell_cell(cell: object) -> str | None:
    match cell:
        case None | str():
            return cell
        case bool():
            return "TRUE" if cell else "FALSE"
        case float():
            return spell_number(cell)
        case dt.datetime() | dt.time():
            return cell.isoformat(timespec="milliseconds" if _is_whole_milliseconds(cell) else "auto")
        case dt.date():
            return cell.isoformat()
        case dt.timedelta():
            return _spell_clock(cell)
        case _:
            return str(cell)


def _is_whole_milliseconds(moment: dt.datetime | dt.time) -> bool:
    return moment.microsecond > 0 and moment.microsecond % 1000 == 0


def _spell_clock(span: dt.timedelta) -> str:
    """A time of day where the span can be one, and otherwise an ISO 8601 duration."""
    if span.days == 0:
        return str(spell_cell((dt.datetime.min + span).time()))
    minutes, seconds = divmod(abs(span).total_seconds(), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{'-' if span.days < 0 else ''}PT{hours}H{minutes}M{spell_number(round(seconds, 6))}S"


def spell_column(column: pa.Array) -> pa.Array:
    """Any flat Arrow column as trimmed text. Each distinct value is spelled once."""
    kind = column.type
    if pa.types.is_float32(kind) or pa.types.is_float16(kind):
        column = widen(column)
    elif pa.types.is_decimal(kind):
        return pa.array([None if cell is None else f"{cell:f}" for cell in column.to_pylist()], TEXT)
    elif not (pa.types.is_floating(kind) or pa.types.is_temporal(kind) or pa.types.is_boolean(kind)):
        return trim(column.cast(TEXT))
    encoded = column.dictionary_encode()
    return pa.array(map(spell_cell, encoded.dictionary.to_pylist()), TEXT).take(encoded.indices)


def widen(column: pa.Array) -> pa.Array:
    """A numeric column as float64. Going through text keeps a single-precision 36.6 at 36.6."""
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(TEXT)
    return column.cast(pa.float64())
