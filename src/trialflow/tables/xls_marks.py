"""Find an .xls sheet's error cells and notable formats in its BIFF records ([MS-XLS], inside [MS-CFB])."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trialflow.errors import InputError
from trialflow.tables.limits import MAX_SHEET_CELLS, require_at_most
from trialflow.tables.sheet_marks import BUILT_IN_FORMATS, SheetMarks, notable_format

_FORMULA, _EOF, _FILEPASS, _BOUNDSHEET, _MULRK, _XF, _LABELSST = 0x06, 0x0A, 0x2F, 0x85, 0xBD, 0xE0, 0xFD
_NUMBER, _LABEL, _BOOLERR, _RK, _FORMAT, _BOF = 0x203, 0x204, 0x205, 0x27E, 0x41E, 0x809
_BIFF8 = b"\x00\x06"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LAST_SECTOR = 0xFFFFFFFA
_MINI_SECTOR, _MINI_STREAM_BELOW = 64, 4096


class XlsMarks:
    def __init__(self, path: Path) -> None:
        self._stream = _workbook_stream(path.read_bytes())
        if self._stream[4:6] != _BIFF8:
            raise InputError("This workbook is from Excel 95 or earlier.", "Open it in Excel and save it as .xlsx.")
        codes, styles, starts = dict(BUILT_IN_FORMATS), [], {}
        for kind, body in self._records(0):
            if kind == _FILEPASS:
                raise _encrypted()
            if kind == _FORMAT:
                codes[int.from_bytes(body[:2], "little")] = _string(body[4:])
            elif kind == _XF:
                styles.append(int.from_bytes(body[2:4], "little"))
            elif kind == _BOUNDSHEET:
                starts[_string(body[7:])] = int.from_bytes(body[:4], "little")
        self._formats = [notable_format(codes.get(style, "")) for style in styles]
        # calamine loads every sheet on opening, so all are checked before it does.
        self._marks = {name: self._scan_from(start) for name, start in starts.items()}

    def close(self) -> None:
        self._stream = b""

    def scan(self, sheet: str) -> SheetMarks:
        return self._marks[sheet]

    def _scan_from(self, start: int) -> SheetMarks:
        marks = SheetMarks()
        height = width = 0
        for kind, body in self._records(start):
            if kind not in (_FORMULA, _MULRK, _NUMBER, _BOOLERR, _RK, _LABEL, _LABELSST):
                continue
            row, column = struct.unpack_from("<HH", body)
            height, width = max(height, row + 1), max(width, column + 1)
            if kind == _BOOLERR and body[7]:
                marks.errors[row, column] = _ERRORS.get(body[6], "#ERROR")
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
                marks.errors[row, column] = _ERRORS.get(body[8], "#ERROR")
            for step, offset in enumerate(range(4, len(body) - 2, 6) if kind == _MULRK else [4]):
                style = int.from_bytes(body[offset : offset + 2], "little")
                if style < len(self._formats) and (code := self._formats[style]):
                    marks.formats[row, column + step] = code
        require_at_most(height * width, MAX_SHEET_CELLS, "cells between A1 and a sheet's farthest value")
        return marks

    def _records(self, position: int) -> Iterator[tuple[int, bytes]]:
        """One substream's records, without those of the charts inside it. A stream that stops early raises."""
        depth = 0
        while True:
            kind, size = struct.unpack_from("<HH", self._stream, position)
            depth += (kind == _BOF) - (kind == _EOF)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, self._stream[position + 4 : position + 4 + size]
            position += 4 + size


def _string(flagged: bytes) -> str:
    return flagged[1:].decode("utf-16-le" if flagged[0] & 1 else "latin-1")


def _encrypted() -> InputError:
    return InputError("The workbook is encrypted.", "Save a copy without a password.")


def _workbook_stream(content: bytes) -> bytes:
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory_start, mini_table_start, more = struct.unpack_from("<I8xI4xI", content, 48)
    sectors = content[size:]
    table_sectors = _numbers(content[76:512])
    for _ in range(len(sectors) // size):
        if more > _LAST_SECTOR:
            break
        *listed, more = _numbers(sectors[more * size : (more + 1) * size])
        table_sectors += listed
    table_sectors = [number for number in table_sectors if number <= _LAST_SECTOR][: len(sectors) // size]
    table = _numbers(b"".join(sectors[number * size : (number + 1) * size] for number in table_sectors))

    directory = _follow(sectors, size, table, directory_start)
    entries = {
        name[: max(0, length - 2)].decode("utf-16-le", "replace").lower(): (start, stream_size)
        for name, length, start, stream_size in struct.iter_unpack("<64sH50xII4x", directory)
    }
    if "encryptedpackage" in entries:
        raise _encrypted()
    start, stream_size = entries.get("workbook") or entries["book"]
    if stream_size < _MINI_STREAM_BELOW:
        mini_table = _numbers(_follow(sectors, size, table, mini_table_start))
        mini_sectors = _follow(sectors, size, table, struct.unpack_from("<I", directory, 116)[0])
        return _follow(mini_sectors, _MINI_SECTOR, mini_table, start)[:stream_size]
    return _follow(sectors, size, table, start)[:stream_size]


def _numbers(content: bytes) -> list[int]:
    return list(np.frombuffer(content, "<u4").tolist())


def _follow(sectors: bytes, size: int, table: list[int], number: int) -> bytes:
    chain: list[bytes] = []
    while number <= _LAST_SECTOR:
        if len(chain) * size > len(sectors):
            raise ValueError("the chain of sectors loops")
        chain.append(sectors[number * size : (number + 1) * size])
        number = table[number]
    return b"".join(chain)
