"""Datasets as the rules see them, and how a table is recognised as one."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from trialflow.conformance.columns import Column, concatenate, constant, find_rows, from_series
from trialflow.standards.catalogue import Standards, Variable
from trialflow.tables.table import Storage, Table

INTERVENTIONS, EVENTS, FINDINGS, ABOUT = "interventions", "events", "findings", "findings about"
GENERAL = (INTERVENTIONS, EVENTS, FINDINGS, ABOUT)
SUPPLEMENT = "SUPPQUAL"
# Datasets of the SDTM model or its other guides that SDTMIG does not describe.
OTHER_GUIDES = ("AC", "APRELSUB", "DI", "DR", "POOLDEF", "RELDEV", "RELREF", "SJ", "TP", "TT", "TX")
_TOPICS = {"OBJ": ABOUT, "TESTCD": FINDINGS, "TRT": INTERVENTIONS, "TERM": EVENTS}


class Absent(Exception):
    """The dataset lacks a variable, so a condition on it does not apply."""


class Needs(Exception):
    """A rule applies but cannot be decided. The argument says what it needs."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """`base` is the domain whose rules apply: QS for QSCG, MH for APMH, SUPPQUAL for SUPPAE."""

    name: str
    base: str
    kind: str
    rows: int
    columns: Mapping[str, Column]
    associated: bool = False
    file: str = ""
    size: int = 0
    label: str = ""
    stored_name: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    storage: Mapping[str, Storage] = field(default_factory=dict)
    misspelled: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def domain(self) -> str:
        return f"AP{self.base}" if self.associated and len(self.base) == 2 else self.base

    def spell(self, text: str) -> str:
        """With the domain's prefix in place of `--`."""
        return re.sub(r"--(?=[A-Z(])", self.base, text) if len(self.base) == 2 else text

    def has(self, name: str) -> bool:
        return self.spell(name) in self.columns

    def __getitem__(self, name: str) -> Column:
        if not self.has(name):
            raise Absent(name)
        return self.columns[self.spell(name)]

    def get(self, name: str) -> Column:
        """An absent variable reads as empty."""
        return self[name] if self.has(name) else constant(None, self.rows)


class Study:
    """The datasets of one folder. `unreadable` names those whose files are damaged."""

    def __init__(self, datasets: Sequence[Dataset], standards: Standards, unreadable: Sequence[str] = ()) -> None:
        self.datasets, self.standards, self.unreadable = datasets, standards, unreadable
        self._domains: dict[str, Dataset] = {}

    @cached_property
    def names(self) -> set[str]:
        """Every dataset and domain that was submitted."""
        return {name for data in self.datasets for name in (data.name, data.domain)} | set(self.unreadable)

    def parts(self, name: str) -> list[Dataset]:
        return [data for data in self.datasets if name in (data.domain, data.name)]

    def __getitem__(self, name: str) -> Dataset:
        """A domain with all its split datasets joined."""
        if name not in self._domains:
            parts = self.parts(name)
            if not parts:
                raise Needs(f"the {name} dataset")
            names = dict.fromkeys(variable for part in parts for variable in part.columns)
            columns = {variable: concatenate([part.get(variable) for part in parts]) for variable in names}
            rows, first = sum(part.rows for part in parts), parts[0]
            self._domains[name] = Dataset(name, first.base, first.kind, rows, columns, first.associated)
        return self._domains[name]


class View:
    """One dataset in its study: what a check is given."""

    def __init__(self, data: Dataset, study: Study) -> None:
        self.data, self.study = data, study

    def __getitem__(self, name: "Operand") -> Column:
        """A variable of the dataset, the subject's value in DM for a name such as DM.RFSTDTC, or a derived column."""
        if callable(name):
            return name(self)
        if name.startswith("DM."):
            return self.other("DM", name[3:]).take(self._demographics_rows)
        return self.data[name]

    def other(self, domain: str, name: str) -> Column:
        if not self.study[domain].has(name):
            raise Needs(f"{name} in {domain}")
        return self.study[domain][name]

    def of(self, domain: str) -> "View":
        return View(self.study[domain], self.study)

    @cached_property
    def _demographics_rows(self) -> np.ndarray:
        mine, known = self.data["USUBJID"], self.other("DM", "USUBJID")
        return find_rows([mine], [known], np.flatnonzero(known.filled))

    @cached_property
    def guide(self) -> dict[str, Variable]:
        return guide_variables(self.data.base, self.study.standards)

    @cached_property
    def model(self) -> dict[str, Variable]:
        return model_variables(self.data.base, self.data.kind, self.study.standards)

    @cached_property
    def standard(self) -> dict[str, Variable]:
        return self.model | self.guide


Operand = str | Callable[[View], Column]


def guide_variables(base: str, standards: Standards) -> dict[str, Variable]:
    return standards.datasets[base].variables if base in standards.datasets else {}


def model_variables(base: str, kind: str, standards: Standards) -> dict[str, Variable]:
    return {name.replace("--", base): variable for name, variable in standards.model_variables(kind).items()}


def domain_of_name(name: str, standards: Standards) -> str | None:
    """The standard domain that a dataset's name points to."""
    if name in standards.datasets or name in OTHER_GUIDES:
        return name
    if name.startswith(("SUPP", "SQAP")):
        return SUPPLEMENT
    if name.startswith("AP") and name[2:4] in standards.datasets:
        return name[:4]
    return name[:2] if len(name) <= 4 and name[:2] in standards.datasets else None


def recognise(table: Table, standards: Standards) -> Dataset | None:
    """None if the table is not SDTM."""
    name, stored = Path(table.file).stem.upper(), table.name.upper()
    if not domain_of_name(name, standards) and domain_of_name(stored, standards):
        name = stored
    columns = {
        variable.upper(): from_series(series) for variable, series in table.frame.items() if isinstance(variable, str)
    }
    domain = _find_domain(name, columns, standards)
    if domain is None:
        return None
    base = domain[2:] if re.fullmatch("AP..", domain) else domain
    kind = _find_kind(base, columns, standards)
    storage = {variable.upper(): kept for variable, kept in table.storage.items()}
    for variable, standard in (model_variables(base, kind, standards) | guide_variables(base, standards)).items():
        if standard.type == "Num" and variable in columns and not (variable in storage and storage[variable].numeric):
            columns[variable] = columns[variable].as_numbers()
    return Dataset(
        name,
        base,
        kind,
        len(table.frame),
        columns,
        associated=base != domain or name.startswith(("SQAP", "SUPPAP", "APRELSUB")),
        file=table.file,
        label=table.label,
        stored_name=stored,
        labels={variable.upper(): label for variable, label in table.labels.items()},
        storage=storage,
        misspelled=[variable for variable in table.frame.columns if variable != variable.upper()],
        notes=[*table.notes, *(f"Line {line.line} was left out: {line.reason}." for line in table.skipped)],
    )


def _find_domain(name: str, columns: Mapping[str, Column], standards: Standards) -> str | None:
    """The name and the DOMAIN variable each propose a domain, and the variables' prefixes settle a dispute."""
    named = domain_of_name(name, standards)
    if named and len(named) > 4:
        return named
    if {"QNAM", "QVAL", "RDOMAIN"} <= set(columns):
        return SUPPLEMENT
    stated = [value.upper() for value in columns["DOMAIN"].distinct()[:1]] if "DOMAIN" in columns else []
    if re.fullmatch("AD.+", name) and "AD" not in stated:
        return None
    proposed = [named] if named and (len(name) == 2 or {"STUDYID", "DOMAIN", "USUBJID", "APID"} & set(columns)) else []
    proposed += [value[: 4 if re.fullmatch("AP...*", value) else 2] for value in stated if len(value) >= 2]
    if len(name) <= 4 and ("DOMAIN" in columns or f"{name[:2]}SEQ" in columns):
        proposed.append(name[:2])
    return max(proposed, key=lambda code: sum(variable[:2] == code[-2:] for variable in columns), default=None)


def _find_kind(base: str, columns: Mapping[str, Column], standards: Standards) -> str:
    if base in standards.datasets:
        return standards.datasets[base].kind
    if base in OTHER_GUIDES:
        return "other"
    return next((kind for topic, kind in _TOPICS.items() if base + topic in columns), "unknown")
