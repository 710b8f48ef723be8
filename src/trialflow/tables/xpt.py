"""Write SAS transport files, version 5, as laid out in SAS technical paper TS-140."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.files import replacing
from trialflow.tables import ibm_float
from trialflow.tables.cells import TEXT
from trialflow.tables.xpt_rules import Variable, check_dataset, check_last_row, check_variable

_CARD = 80
_CHUNK_BYTES = 4 * 2**20
# The SAS epoch: a fixed time makes reruns byte-identical, and nobody will take this one for the real time.
_TIMESTAMP = "01JAN60:00:00:00"
_NAMESTR = struct.Struct(">hhhh8s40s8shhh2x8shhi52x")


def write_xpt(
    frame: pd.DataFrame,
    path: Path,
    *,
    name: str,
    label: str = "",
    labels: Mapping[str, str] = {},
    lengths: Mapping[str, int] = {},
    formats: Mapping[str, tuple[str, int]] = {},
) -> None:
    """Write one dataset atomically in UTF-8, or raise CheckFailed if it would not read back unchanged.

    A character variable is as long as its longest value, in bytes, unless `lengths` names it. Numbers take 8 bytes.
    `formats` gives SAS display formats by name and width, as ("DATE", 9).
    """
    check_dataset(name, label, list(frame.columns))
    variables = [
        check_variable(name, column, frame[column], labels.get(column, ""), lengths.get(column))
        for column in frame.columns
    ]
    rows, width = len(frame), sum(variable.length for variable in variables)
    if rows:
        check_last_row(name, rows, _observations(variables, rows - 1, rows).tobytes())
    step = max(1, _CHUNK_BYTES // width)
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(_headers(name, label, variables, formats))
        for start in range(0, rows, step):
            file.write(_observations(variables, start, min(start + step, rows)).data)
        file.write(b" " * (-rows * width % _CARD))


def _headers(name: str, label: str, variables: Sequence[Variable], formats: Mapping[str, tuple[str, int]]) -> bytes:
    def origin(member: str, kind: str) -> bytes:
        return f"{'SAS':8}{member:8}{kind:8}{'9.4':8}{'':32}{_TIMESTAMP}".encode()

    records = [
        _section("LIBRARY"),
        origin("SAS", "SASLIB"),
        _TIMESTAMP.encode(),
        _section("MEMBER", f"{160:020}{_NAMESTR.size:010}"),
        _section("DSCRPTR"),
        origin(name, "SASDATA"),
        f"{_TIMESTAMP:32}{label}".encode(),
        _section("NAMESTR", f"{len(variables):010}"),
        _namestrs(variables, formats),
        _section("OBS"),
    ]
    return b"".join(record + b" " * (-len(record) % _CARD) for record in records)


def _section(kind: str, numbers: str = "") -> bytes:
    return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{numbers:0<30}".encode()


def _namestrs(variables: Sequence[Variable], formats: Mapping[str, tuple[str, int]]) -> bytes:
    records, offset, no_format = [], 0, b" " * 8
    for number, variable in enumerate(variables, start=1):
        kind = 1 if variable.numeric else 2
        name, label = variable.name.encode().ljust(8), variable.label.encode().ljust(40)
        shown, width = formats.get(variable.name, ("", 0))
        display = (shown.encode().ljust(8), width, 0, 0)
        records.append(_NAMESTR.pack(kind, 0, variable.length, number, name, label, *display, no_format, 0, 0, offset))
        offset += variable.length
    return b"".join(records)


def _observations(variables: Sequence[Variable], start: int, stop: int) -> np.ndarray:
    block = np.empty((stop - start, sum(variable.length for variable in variables)), np.uint8)
    offset = 0
    for variable in variables:
        values = variable.values[start:stop]
        cells = ibm_float.encode(values) if variable.numeric else _pad(values, variable.length)
        block[:, offset : offset + variable.length] = cells
        offset += variable.length
    return block


def _pad(values: pa.ChunkedArray, length: int) -> np.ndarray:
    # The ASCII kernel counts bytes, which is what the format needs of UTF-8 too.
    padded = pc.ascii_rpad(values.cast(TEXT).combine_chunks().fill_null(""), length)
    return np.frombuffer(padded.buffers()[2], np.uint8, len(padded) * length).reshape(-1, length)
