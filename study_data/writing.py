"""Write tables in the shapes that EDC systems export, with the same bytes on every run."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl import Workbook
from openpyxl.writer.excel import ExcelWriter

from trialflow.files import replacing

_SAVED = datetime(2024, 1, 1)


def write_csv(
    path: Path, table: pd.DataFrame, *, labels: Sequence[str] = (), separator: str = ",", encoding: str = "utf-8"
) -> None:
    """`labels` go in a row above the column names."""
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        if labels:
            pd.DataFrame(columns=list(labels)).to_csv(file, sep=separator, index=False, lineterminator="\n")
        table.to_csv(file, sep=separator, index=False, lineterminator="\n")


def write_xlsx(path: Path, sheets: Mapping[str, pd.DataFrame], *, title: str = "") -> None:
    """`title` and a blank row go above each sheet's header."""
    workbook = Workbook(write_only=True)
    workbook.properties.created = workbook.properties.modified = _SAVED
    for name, table in sheets.items():
        sheet = workbook.create_sheet(name)
        above = [[title], []] if title else []
        for row in [*above, list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]:
            sheet.append(row)
    # Workbook.save would stamp the time on the document, and ZipFile stamps it on each member.
    stamped = io.BytesIO()
    ExcelWriter(workbook, ZipFile(stamped, "w")).save()
    with replacing(path) as scratch, ZipFile(stamped) as source, ZipFile(scratch, "w") as archive:
        for member in source.namelist():
            archive.writestr(ZipInfo(member, _SAVED.timetuple()[:6]), source.read(member), ZIP_DEFLATED)
