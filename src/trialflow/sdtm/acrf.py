"""An annotated CRF or data dictionary, as a table with one row per field."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from trialflow.errors import InputError
from trialflow.sdtm.raw import RawTable
from trialflow.tables.read import read_tables
from trialflow.tables.table import ReadOptions

# The first heading that a file has, of each kind, is used.
_HEADINGS = {
    "form": "form|formname|formoid|crf|crfname|crfform|crfpage|rawdataset|sourcedataset|rawfile|file|table|page"
    "|instrument",
    "column": "field|fieldname|fieldoid|variablefieldname|rawvariable|rawcolumn|sourcevariable|sourcecolumn|crffield"
    "|crfvariable|column|columnname|item|itemname|itemoid|variable|variablename|name",
    "question": "question|questiontext|label|fieldlabel|itemlabel|variablelabel|prompt|pretext|description",
    "annotation": "annotation|sdtmannotation|fieldannotation|sdtmvariable|sdtmtarget|targetvariable|sdtmmapping|target"
    "|sdtm|mapping",
    "domain": "sdtmdomain|targetdomain|domain",
    "codes": "codelist|codes|choices|choicescalculationsorsliderlabels|options|responseoptions|responses|decode|decodes"
    "|codedvalues|values",
    "unit": "unit|units|fieldnote",
    "format": "format|dateformat|dataformat|textvalidationtypeorshowslidernumber",
}
_VARIABLE = re.compile(r"(?:(SUPP[A-Z]{2}|[A-Z]{2})\.)?([A-Z][A-Z0-9_]{1,7})\b")


@dataclass(frozen=True)
class CrfField:
    form: str
    column: str
    row: int
    question: str = ""
    domain: str | None = None
    variable: str | None = None
    supplemental: bool = False
    test: str | None = None
    not_submitted: bool = False
    codes: dict[str, str] = field(default_factory=dict)
    unit: str = ""
    format: str = ""

    @property
    def is_annotated(self) -> bool:
        return bool(self.variable or self.not_submitted)


def read_acrf(path: Path, options: ReadOptions | None = None) -> list[CrfField]:
    fields = []
    for table in read_tables(path, options):
        spelled = {re.sub("[^a-z]", "", name.lower()): name for name in reversed(table.frame.columns)}
        headings = {
            kind: next((spelled[name] for name in names.split("|") if name in spelled), None)
            for kind, names in _HEADINGS.items()
        }
        if not headings["column"]:
            continue
        form = table.sheet if not headings["form"] else ""
        for line, row in table.frame.fillna("").iterrows():
            cells = {kind: row[name] if name else "" for kind, name in headings.items()}
            form = cells["form"] or form  # A merged cell holds the form's name in its first row only.
            if cells["column"]:
                fields.append(_field(cells, form or "", int(str(line))))
    if not fields:
        remedy = "Give it the columns Form, Field and Annotation, and optionally Question, Codelist, Unit and Format."
        raise InputError("no column of field names was found in this annotated CRF.", remedy, file=path)
    return fields


def crf_fields(table: RawTable, crf: list[CrfField]) -> dict[str, CrfField]:
    """The CRF's entry for each column. A field name that several forms use belongs to the form most like the table."""
    by_key = {_key(name): name for name in table.info.columns}
    by_key = {_key(name.rpartition(".")[2]): name for name in table.info.columns} | by_key
    # OpenClinica adds the event and form to an item's name.
    by_key = {_key(re.sub(r"(_[EC]\d+(_\d+)?)+$", "", name)): name for name in table.info.columns} | by_key
    forms: dict[str, dict[str, CrfField]] = {}
    for entry in crf:
        if name := by_key.get(_key(entry.column)):
            forms.setdefault(entry.form, {}).setdefault(name, entry)
    own = {table.name.replace("_", ""), _key(table.info.sheet or table.info.file), *table.name.split("_")}
    fit = {form: (_key(form) in own, len(entries)) for form, entries in forms.items()}
    found: dict[str, CrfField] = {}
    for form in sorted(forms, key=lambda form: fit[form], reverse=True):
        size = len({entry.column for entry in crf if entry.form == form})
        is_own = fit[form][0] or len(forms[form]) * 2 > size or len({entry.form for entry in crf}) == 1
        # Another form's annotation of a plain name, such as STATUS, says nothing about this table.
        found = {name: e for name, e in forms[form].items() if is_own or re.search(r"\w[_.]\w", e.column)} | found
    return found


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _field(cells: dict[str, str], form: str, row: int) -> CrfField:
    text = cells["annotation"].upper()
    skipped = bool(re.search(r"NOT[ _]?(SUBMITTED|MAPPED)", text))
    named = _VARIABLE.match(text) if not skipped else None
    domain, variable = named.groups() if named else (None, None)
    if supplement := re.search(r"\bSUPP[A-Z]{2}\b", text):
        domain = supplement[0]
    if qualifier := re.search(r"QNAM\s*=\s*['\"]?(\w{1,8})", text):
        variable = qualifier[1]
    domain = domain or cells["domain"].upper() or None
    test = re.search(r"TESTCD\s*=\s*['\"]?(\w{1,8})", text)
    unit = re.search(r"(?i)ORRESU\s*=\s*['\"]?([^'\";,]+)", cells["annotation"])
    return CrfField(
        form=form,
        column=cells["column"],
        row=row,
        question=cells["question"],
        domain=domain and domain.removeprefix("SUPP"),
        variable=variable,
        supplemental=bool(domain and domain.startswith("SUPP")),
        test=test[1] if test else None,
        not_submitted=skipped,
        codes=_codes(cells["codes"]),
        unit=unit[1].strip() if unit else cells["unit"],
        format=cells["format"],
    )


def _codes(text: str) -> dict[str, str]:
    """From `1=Male; 2=Female`, `1=Male, 2=Female` or `1, Male | 2, Female`."""
    entries = re.split(r"[;|\n]|,\s*(?=[\w-]+\s*=)", text)
    pairs = (re.fullmatch(r"\s*(-?\w+\s*(?=[=:])|-?\d+\s*(?=[,-]))[=:,-]\s*(.*\S)\s*", entry) for entry in entries)
    return {pair[1].strip(): pair[2] for pair in pairs if pair}
