"""A trace, as far as the visitor may see it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import pandas as pd
from fastapi import Depends
from pydantic import FiniteFloat

from trialflow.errors import InputError
from trialflow.interfaces.web import record_rows
from trialflow.interfaces.web.lookups import find_site
from trialflow.interfaces.web.service import Visitor
from trialflow.privacy.variables import shows_arm
from trialflow.sdtm.folder import SdtmFolder, load_sdtm
from trialflow.sdtm.study import Study
from trialflow.sdtm.trace import MOST_RECORDS, Link
from trialflow.tasks.survey import supplied_sdtm
from trialflow.tasks.trace import Traces

_SUPPLIED = "This SDTM was made elsewhere, so its mapping and raw data are not here."


@dataclass(frozen=True)
class Asked:
    """A `variable`, such as AE.AETERM, with what picks its record. Or else the flags of a subject, site or alert."""

    variable: str = ""
    subject: str = ""
    seq: FiniteFloat | None = None
    visit: str = ""
    row: int | None = None
    site: str = ""
    alert: str = ""


TraceAsked = Annotated[Asked, Depends()]


def trace(visitor: Visitor, study: str, asked: Asked) -> list[Link]:
    root = visitor.service.root
    traces = Traces(visitor.study(study).files or Study(root.parent, root), not visitor.may("unblind", study))
    if asked.alert and record_rows.find_alert(visitor, asked.alert)[1]["study"] != study:
        raise InputError(f"alert {asked.alert} is not of {study}.")
    if not asked.alert:
        visitor.study(study).require_files()
    visitor.note_read("trace", study=study, **{name: value for name, value in asdict(asked).items() if value})
    if asked.alert:
        return traces.alert(asked.alert)
    if asked.variable:
        return _cells(visitor, study, traces, asked)
    if asked.subject:
        return traces.subject(asked.subject)
    if asked.site:
        return traces.site(find_site(visitor, study, asked.site)["site"])
    raise InputError("a trace needs a variable, a subject, a site or an alert.", "As in: variable=AE.AETERM&row=3")


def _cells(visitor: Visitor, study: str, traces: Traces, asked: Asked) -> list[Link]:
    dataset, _, variable = asked.variable.upper().partition(".")
    if shows_arm(dataset, variable):
        visitor.require("unblind", study)
    keys = {"USUBJID": asked.subject, f"{dataset}SEQ": asked.seq, "VISIT": asked.visit}
    where = {key: value for key, value in keys.items() if value not in ("", None)}
    if traces.study.folder.is_dir() and (supplied := supplied_sdtm(traces.study)):
        return _supplied_cells(supplied, dataset, variable, where, asked.row)
    return traces.cells(dataset, variable, where, asked.row)


def _supplied_cells(
    folder: SdtmFolder, dataset: str, variable: str, where: Mapping[str, object], row: int | None
) -> list[Link]:
    """SDTM that was made elsewhere has no mapping here, so the trace ends at its cell."""
    records = load_sdtm(folder, [dataset], compact_long=True).datasets.get(dataset, pd.DataFrame())
    if missing := {variable, *where} - set(records):
        raise InputError(f"{dataset} has no variable {min(missing)}.")
    records = records.set_axis(range(1, len(records) + 1))
    for name, value in where.items():
        records = records[records[name] == value]
    cells = records.loc[records.index == row, variable] if row else records[variable]
    if cells.empty:
        raise InputError(f"no record of {dataset} fits.", "Check the subject and the other conditions.")
    return [
        Link("cell", f"{dataset}.{variable}, row {number}", _spelled(value), _SUPPLIED)
        for number, value in cells.head(MOST_RECORDS).items()
    ]


def _spelled(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.15g}" if isinstance(value, float) else str(value)
