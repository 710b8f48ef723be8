"""An analysis dataset as it is derived. No variable can be added without saying how it was made."""

from dataclasses import dataclass, field

import pandas as pd

from trialflow.adam.dates import day_of, parse_dates
from trialflow.adam.labels import LABELS
from trialflow.sdtm.notes import Note, note_records
from trialflow.tables.compact import compact, expand

_FROM_ADSL = """
    SUBJID SITEID AGE AGEU AGEGR1 SEX RACE SAFFL ITTFL TRT01P TRT01A
    TRTSDT TRTSDTM TRTEDT TRTEDTM TRTOPNFL EOSDT DTHDT
"""


@dataclass(frozen=True)
class Derivation:
    variable: str
    label: str
    source: str
    rule: str


@dataclass
class Domain:
    """An SDTM domain. A variable that it lacks reads as missing, and `notes` then says so."""

    name: str
    records: pd.DataFrame
    labels: dict[str, str]
    notes: list[Note]

    def text(self, variable: str, loss: str = "") -> pd.Series:
        return self._column(variable, loss).astype("str")

    def upper(self, variable: str, loss: str = "") -> pd.Series:
        return self.text(variable, loss).str.upper()

    def number(self, variable: str, loss: str = "") -> pd.Series:
        return self._column(variable, loss).astype(float)

    def dates(self, variable: str, loss: str = "") -> pd.DataFrame:
        text = self.text(variable, loss)
        spans = parse_dates(text)
        self.note(
            f"{variable} is not an ISO 8601 date, and is taken as missing.", text.notna() & spans["earliest"].isna()
        )
        return spans

    def note(self, text: str, concerned: pd.Series) -> None:
        self.notes += note_records(self.name, text, self.records, concerned)

    def _column(self, variable: str, loss: str) -> pd.Series:
        if variable in self.records:
            return expand(self.records[variable])
        if loss and len(self.records):
            self.notes.append(Note(self.name, f"There is no {variable}, so {loss}."))
        return pd.Series(float("nan"), self.records.index)


@dataclass
class Analysis:
    """If `is_compact`, the text in `frame` is categorical. A variable that is read by its name never is."""

    name: str
    label: str
    frame: pd.DataFrame
    notes: list[Note]
    derivations: dict[str, Derivation] = field(default_factory=dict)
    is_compact: bool = False

    def __getitem__(self, variable: str) -> pd.Series:
        return expand(self.frame[variable])

    def derive(self, variable: str, values: pd.Series, source: str, rule: str, label: str = "") -> None:
        """`values` has the dataset's index, or a part of it."""
        if earlier := self.derivations.pop(variable, None):
            self.notes.append(Note(self.name, f"{earlier.source} is not carried over: {variable} comes from {source}."))
            del self.frame[variable]
        self.frame[variable] = (compact if self.is_compact else expand)(values).reindex(self.frame.index)
        self.derivations[variable] = Derivation(variable, label or LABELS[variable], source, rule)

    def derive_moment(self, prefix: str, dates: pd.DataFrame, source: str, rule: str) -> None:
        """A date and a datetime, with their imputation flags."""
        self.derive(f"{prefix}DT", day_of(dates["moment"]), source, rule)
        self.derive(f"{prefix}DTF", dates["date_flag"], source, "D if the day is imputed, M if the month is too.")
        self.derive(f"{prefix}DTM", dates["moment"], source, f"{prefix}DT with its time, imputed in the same way.")
        self.derive(
            f"{prefix}TMF", dates["time_flag"], source, "H, M or S: the largest part of the time that is imputed."
        )

    def note(self, text: str, concerned: pd.Series) -> None:
        self.notes += note_records(self.name, text, self.frame, concerned)


def start_from(domain: Domain, name: str, label: str) -> Analysis:
    """One record for each of the domain's, with all its variables."""
    copied = {
        str(variable): Derivation(
            str(variable), domain.labels.get(str(variable), ""), f"{domain.name}.{variable}", "Copied."
        )
        for variable in domain.records
    }
    is_compact = any(isinstance(dtype, pd.CategoricalDtype) for dtype in domain.records.dtypes)
    return Analysis(name, label, domain.records.copy(deep=False), domain.notes, copied, is_compact)


def add_subject_variables(dataset: Analysis, adsl: Analysis) -> None:
    rows = pd.Series(adsl.frame.index.get_indexer(pd.Index(dataset["USUBJID"])), dataset.frame.index)
    copies = {name: name for name in _FROM_ADSL.split() if name in adsl.frame} | {"TRTP": "TRT01P", "TRTA": "TRT01A"}
    for name, source in copies.items():
        values = pd.Series(compact(adsl[source]).array.take(rows.to_numpy(), allow_fill=True), rows.index)
        dataset.derive(name, values, f"ADSL.{source}", "Copied.", LABELS.get(name, adsl.derivations[source].label))
    dataset.note("The subject is not in ADSL. The record is kept, with no treatment.", rows < 0)


def flag(holds: pd.Series, otherwise: str | None = None) -> pd.Series:
    return pd.Series(otherwise, holds.index, dtype="str").mask(holds, "Y")


def contains_any(upper: pd.Series, words: list[str]) -> pd.Series:
    return upper.isin([text for text in upper.dropna().unique() if any(word.upper() in text for word in words)])
