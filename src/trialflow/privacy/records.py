"""De-identifying one dataset, variable by variable."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.privacy import dates
from trialflow.privacy.keyed import Secrets, each_distinct
from trialflow.privacy.regions import region_of
from trialflow.privacy.scan import Hit, Scanner, is_number
from trialflow.privacy.variables import DROPPED, TRIAL_DESIGN, Kind, kind_of
from trialflow.sdtm.typed import as_text
from trialflow.settings.privacy import PrivacySettings

OLDEST = 89
OLDEST_GROUP = f"{OLDEST + 1}+"
_YEARS_IN = {"YEARS": 1, "MONTHS": 1 / 12, "WEEKS": 7 / 365.25, "DAYS": 1 / 365.25, "HOURS": 1 / 8766}
_SHOWS_AGE = f"it shows an age over {OLDEST}"
_PREFIXES: dict[Kind, str] = {"subject": "P-", "site": "S-", "link": "R-"}
_CODE = re.compile(r"(?i)[YNU]|NA|[\d\s+<>=.,:/-]{1,7}|(AB)?NORMAL|NEGATIVE|POSITIVE|TRACE")
_IDENTIFYING_TEST = (
    r"(?i)\b(initials|(first|last|full|given|family|subject|patient) name|surname|address|zip|postal code|postcode"
    r"|city|telephone|phone number|e-?mail|social security|(record|passport|insurance|serial) number"
    r"|date of birth|birth ?date|place of birth)\b"
)


@dataclass(frozen=True)
class Change:
    """`variable` is empty where whole records or datasets are concerned. `lost` counts values or records."""

    dataset: str
    variable: str
    done: str
    lost: int = 0


@dataclass
class Treatment:
    """How an export treats every dataset, and what that has changed so far."""

    settings: PrivacySettings
    secrets: Secrets
    scanner: Scanner
    shift: bool
    blinded: bool
    last_years: pd.Series
    """For each subject, the latest year in the data."""
    changes: list[Change] = field(default_factory=list)
    hits: list[Hit] = field(default_factory=list)

    def kind(self, dataset: str, variable: str) -> Kind:
        return kind_of(dataset, variable, self.settings, self.blinded)

    def note(self, dataset: str, variable: str, done: str, lost: pd.Series | np.ndarray | int = 0) -> None:
        self.changes.append(Change(dataset, variable, done, int(np.sum(lost))))


def deidentify_dataset(name: str, frame: pd.DataFrame, treatment: Treatment) -> pd.DataFrame:
    frame = _safe_records(name, frame, treatment)
    dataset = _Dataset(name, frame, treatment)
    columns = {new: values for variable in frame for new, values in dataset.treat(str(variable)).items()}
    treated = pd.DataFrame(columns, index=frame.index)
    # The order of the records would give the order of the original identifiers.
    order = [key for key in ("USUBJID", "APID", "POOLID") if key in treated]
    return (treated.sort_values(order, kind="stable") if order else treated).reset_index(drop=True)


def age_in_years(frame: pd.DataFrame) -> pd.Series:
    """An age without a known unit is taken as years, which hides most."""
    units = frame["AGEU"].str.upper().map(_YEARS_IN).astype(float).fillna(1) if "AGEU" in frame else 1
    return np.floor(frame["AGE"] * units + 1e-9)


def _safe_records(name: str, frame: pd.DataFrame, treatment: Treatment) -> pd.DataFrame:
    """Without the records that stand for a variable which is not kept."""
    kept = pd.Series(True, index=frame.index)

    def leave_out(variable: str, why: str, records: pd.Series) -> None:
        if (records := records & kept).any():
            treatment.note(name, variable, why, records)
            kept[records] = False

    parents = frame["RDOMAIN"].fillna("") if "RDOMAIN" in frame else pd.Series(name[-2:], index=frame.index)
    for column in (column for column in ("QNAM", "IDVAR") if column in frame):
        names = frame[column].str.upper()
        for parent, variable in pd.DataFrame({"a": parents, "b": names}).dropna().drop_duplicates().to_numpy():
            kind = treatment.kind(parent, variable)
            if kind not in ("plain", "allowed", "date", "day") and (kind, column) != ("link", "IDVAR"):
                shown = "(withheld)" if treatment.scanner.find(variable) else variable
                why = f"records with this {column} {DROPPED.get(kind, DROPPED['identifier'])}"
                leave_out(shown, why, (parents == parent) & (names == variable))
    for column in (column for column in (f"{name}TEST", f"{name}TESTCD") if column in frame and name != "IE"):
        tests = [t for t in frame[column].dropna().unique() if re.search(_IDENTIFYING_TEST, t) or t == "SUBJINIT"]
        leave_out(column, "records dropped: the test is a direct identifier", frame[column].isin(tests))
    if "TSPARMCD" in frame and treatment.shift:
        leave_out("TSPARMCD", "records dropped: they name countries", frame["TSPARMCD"] == "FCNTRY")
    return frame if kept.all() else frame[kept]


@dataclass
class _Dataset:
    name: str
    frame: pd.DataFrame
    treatment: Treatment

    def treat(self, variable: str) -> dict[str, pd.Series]:
        """What takes the variable's place."""
        kind, values = self.treatment.kind(self.name, variable), self.frame[variable]
        if kind in DROPPED or (kind == "birth" and self.treatment.shift):
            self._note(variable, DROPPED.get(kind, "dropped: a birth date"), values.notna())
            return {}
        if kind == "age":
            old = age_in_years(self.frame) > OLDEST
            self._note(variable, f"over {OLDEST} years: emptied, and AGETXT is {OLDEST_GROUP}", old)
            return {"AGE": values.mask(old), "AGETXT": pd.Series(OLDEST_GROUP, old.index, dtype="str").where(old)}
        if kind == "country" and self.treatment.shift:
            regions = each_distinct(as_text(values), region_of)
            self._note(variable, "replaced by REGION", regions.isna() & values.notna())
            return {"REGION": regions}
        if kind in _PREFIXES:
            self._note(variable, "replaced by keyed pseudonyms")
            own = self._subjects if variable == "SUBJID" and "USUBJID" in self.frame else values
            return {variable: self.treatment.secrets.pseudonyms(as_text(own), kind, _PREFIXES[kind])}
        if kind in ("date", "birth"):
            self._note(variable, "shifted" if self.treatment.shift and self._subjects.count() else "cut to the year")
            return {variable: self._dates(variable, as_text(values))}
        if kind == "allowed":
            self._note(variable, "kept, as allowed")
        treat = self._numbers if pd.api.types.is_float_dtype(values) else self._text
        return {variable: treat(variable, kind, values)}

    @cached_property
    def _subjects(self) -> pd.Series:
        return self.frame["USUBJID"] if "USUBJID" in self.frame else pd.Series(index=self.frame.index, dtype="str")

    @cached_property
    def _shifts(self) -> np.ndarray:
        return self.treatment.secrets.shifts(self._subjects, self.treatment.settings.max_shift_days)

    @cached_property
    def _last_years(self) -> np.ndarray:
        codes, distinct = pd.factorize(self._subjects)
        return np.append(self.treatment.last_years.reindex(distinct).to_numpy(), np.nan)[codes]

    @cached_property
    def _of_ages(self) -> pd.Series:
        tests = self.frame.get(f"{self.name}TEST", pd.Series(index=self.frame.index, dtype="str"))
        return tests.isin([test for test in _distinct(tests) if re.search(r"(?i)\bage\b", test)])

    def _dates(self, variable: str, values: pd.Series) -> pd.Series:
        years = dates.year_numbers(values)
        if (unread := np.isnan(years) & values.notna()).any():
            if unread.sum() > max(5, values.count() / 2):
                remedy = f"Save the dates as 2024-03-31, or leave them out with --drop {self.name}.{variable}."
                raise InputError(f"most of {self.name}.{variable} is not in ISO 8601.", remedy)
            self._note(variable, "emptied: not an ISO 8601 date", unread)
        treated = dates.shifted(values, self._shifts) if self.treatment.shift else dates.years(values)
        return self._emptied(variable, treated, self._last_years - years > OLDEST, _SHOWS_AGE)

    def _numbers(self, variable: str, kind: Kind, values: pd.Series) -> pd.Series:
        if kind == "day":
            return self._emptied(variable, values, values.abs() > OLDEST * 365, _SHOWS_AGE)
        if variable.endswith("STRESN"):
            return self._emptied(variable, values, (values > OLDEST) & self._of_ages, _SHOWS_AGE)
        return values

    def _text(self, variable: str, kind: Kind, values: pd.Series) -> pd.Series:
        """Dates and links among the values are set aside, and treated as such."""
        aside = []
        can_be_dates = kind in ("result", "allowed") or variable.startswith("TSVAL")
        if can_be_dates and (found := list(filter(dates.DATE_LIKE.fullmatch, _distinct(values)))):
            self._note(variable, "dates among its values treated as all other dates")
            aside.append((values.isin(found), self._dates(variable, values.where(values.isin(found)))))
        if variable == "IDVARVAL" and (links := self._links()).any():
            aside.append((links, self.treatment.secrets.pseudonyms(values.where(links), "link", _PREFIXES["link"])))
        for cells, _ in aside:
            values = values.mask(cells)
        values, hits = self.treatment.scanner.clean(self.name, values, self.name not in TRIAL_DESIGN)
        self.treatment.hits += hits
        if kind == "result" and variable != "QVAL":
            values = self._without_free_text(variable, values)
        for cells, treated in aside:
            values = values.mask(cells, treated)
        return values

    def _links(self) -> pd.Series:
        """IDVARVAL is treated as the variable that IDVAR names, so that the two still join."""
        named = self.frame.get("IDVAR", pd.Series(index=self.frame.index, dtype="str"))
        plain = [each for each in _distinct(named) if self.treatment.kind(each[:2].upper(), each.upper()) != "link"]
        return ~named.isin(plain) & self.frame["IDVARVAL"].notna()

    def _without_free_text(self, variable: str, values: pd.Series) -> pd.Series:
        """Text that several subjects share is a category. So is a short code, such as `2+` or `Y`."""
        least = self.treatment.settings.k
        if words := [text for text in _distinct(values) if not is_number(text) and not _CODE.fullmatch(text)]:
            sharing = self._subjects.groupby(values.where(values.isin(words))).nunique()
            free = values.isin(sharing.index[sharing < least])
            values = self._emptied(variable, values, free, f"text that fewer than {least} subjects share")
        if self._of_ages.any():
            old = pd.to_numeric(values.where(self._of_ages), errors="coerce") > OLDEST
            values = self._emptied(variable, values, old, _SHOWS_AGE)
        return values

    def _emptied(self, variable: str, values: pd.Series, cells: pd.Series | np.ndarray, why: str) -> pd.Series:
        if not cells.any():
            return values
        self._note(variable, f"emptied: {why}", cells)
        return values.mask(cells)

    def _note(self, variable: str, done: str, lost: pd.Series | np.ndarray | int = 0) -> None:
        self.treatment.note(self.name, variable, done, lost)


def _distinct(values: pd.Series) -> list[str]:
    return [text for text in values.unique().tolist() if isinstance(text, str)]
