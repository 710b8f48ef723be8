"""Everything that monitoring knows of a study, whether it came from SDTM or from operational tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.columns import column, day, days_between, for_distinct, text
from trialflow.monitoring.completeness import Completeness, measure_completeness
from trialflow.monitoring.data_date import date_of_data, list_contacts
from trialflow.monitoring.results import Results, read_results, read_visits
from trialflow.monitoring.roster import link_to_subjects, list_sites, subjects_from_table
from trialflow.monitoring.subjects import subjects_from_sdtm
from trialflow.monitoring.tables import derive_tables
from trialflow.sdtm.folder import is_long
from trialflow.sdtm.notes import Note, note_records
from trialflow.sdtm.typed import type_by_standard
from trialflow.settings.adam import AdamSettings
from trialflow.settings.monitoring import MonitoringSettings
from trialflow.standards.catalogue import load_standards
from trialflow.tables.compact import compact_frame

# From the datasets, the subjects and the date of the data to potential deviations, and what was matched to find them.
ProtocolCheck = Callable[
    [Mapping[str, pd.DataFrame], pd.DataFrame, pd.Timestamp | None], tuple[pd.DataFrame, pd.DataFrame]
]


@dataclass(frozen=True)
class Trial:
    """`subjects` and `sites` are indexed by their ids. Each of `tables` has a `subject` and a `site`."""

    settings: MonitoringSettings
    as_of: pd.Timestamp | None
    subjects: pd.DataFrame
    sites: pd.DataFrame
    datasets: dict[str, pd.DataFrame]
    results: list[Results]
    visits: pd.DataFrame
    completeness: Completeness
    tables: dict[str, pd.DataFrame]
    notes: list[Note]
    protocol_matches: pd.DataFrame | None = None

    @cached_property
    def site_of(self) -> np.ndarray:
        """Each subject's site, as a position in `sites`."""
        return self.sites.index.get_indexer(pd.Index(self.subjects["site"]))

    @cached_property
    def enrolled(self) -> np.ndarray:
        return (self.subjects["enrolled"] == "Y").to_numpy()

    def persons(self, subjects: pd.Series) -> np.ndarray:
        """Positions in `subjects`, or -1."""
        return self.subjects.index.get_indexer(pd.Index(subjects))

    def note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)


def assemble_trial(
    datasets: Mapping[str, pd.DataFrame],
    settings: MonitoringSettings,
    supplied: Mapping[str, pd.DataFrame] = {},
    conventions: AdamSettings | None = None,
    check_protocol: ProtocolCheck | None = None,
) -> Trial:
    """`datasets` are typed SDTM, and `supplied` the operational tables under our column names."""
    notes: list[Note] = []
    datasets = {name: frame for name, frame in datasets.items() if "USUBJID" in frame}
    contacts = list_contacts(datasets)
    if "DM" in datasets:
        subjects = subjects_from_sdtm(datasets, contacts, conventions or AdamSettings(), notes)
        if "subjects" in supplied:
            notes.append(Note("subjects", "DM says who the subjects are, so this table is not used."))
    elif "subjects" in supplied:
        subjects = subjects_from_table(supplied["subjects"], notes)
    else:
        remedy = "Supply DM with USUBJID and SITEID, or a table of subjects under monitoring.tables in study.yaml."
        raise InputError("There is no DM with USUBJID, so subjects cannot be placed at sites.", remedy)
    if subjects.empty:
        raise InputError("No subject has a site.", "Fill SITEID in DM, or the site in the table of subjects.")
    for name, frame in datasets.items():
        if name != "DM" and not name.startswith(("REL", "SUPP")):
            unknown = ~frame["USUBJID"].isin(subjects.index)
            notes += note_records(name, "The subject has no site, so the record is not used.", frame, unknown)
    as_of, settled = [pd.Timestamp(settings.as_of)] * 2 if settings.as_of else date_of_data(contacts, subjects, notes)
    if not settings.unblinded:
        subjects = subjects.drop(columns="arm")
    linked = {
        name: link_to_subjects(name, table, subjects, notes) for name, table in supplied.items() if name != "subjects"
    }
    sites = list_sites(subjects, linked, settings, as_of, notes)
    results = list(read_results(datasets, subjects, notes))
    visits = _visits(datasets.get("SV"), results, subjects)
    completeness = measure_completeness(results, visits, subjects, as_of, settings)
    potential, matches = (
        check_protocol(datasets, subjects, settled) if check_protocol and "DM" in datasets else (None, None)
    )
    tables = derive_tables(datasets, linked, subjects, sites, completeness, as_of, notes, potential)
    return Trial(
        settings, as_of, subjects, sites, dict(datasets), results, visits, completeness, tables, notes, matches
    )


def type_frames(frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Frames as a user has them, with the names and types that `load_sdtm` gives."""
    standards, typed = load_standards(), {}
    for name, frame in frames.items():
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} is not a DataFrame.", 'Give one frame for each domain, as in {"DM": frame}.')
        plain = pd.DataFrame({str(key).strip().upper(): _plain(values) for key, values in frame.items()})
        plain = type_by_standard(plain, name.upper(), name, standards)[0]
        typed[name.upper()] = compact_frame(plain) if is_long(name.upper(), plain) else plain
    return typed


def _plain(values: pd.Series) -> pd.Series:
    values = values.reset_index(drop=True)
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    if isinstance(values.dtype, pd.StringDtype):
        return text(values)
    return for_distinct(values, lambda distinct: text(distinct.infer_objects()))


def _visits(sv: pd.DataFrame | None, results: list[Results], subjects: pd.DataFrame) -> pd.DataFrame:
    """The visits that took place, by SV or by a result: person, visit, order, date and day."""
    keys = ["person", "visit", "order", "date"]
    parts = [each.records.loc[each.records["answered"], keys].drop_duplicates(keys[:2]) for each in results]
    if sv is None:
        sv = pd.DataFrame({"USUBJID": pd.Series(dtype="str")})
    date = day(column(sv, "SVSTDTC"))
    visit, order = read_visits(sv, date)
    person = subjects.index.get_indexer(pd.Index(sv["USUBJID"]))
    stated = pd.DataFrame({"person": person, "visit": visit, "order": order, "date": date})
    parts.insert(0, stated[(person >= 0) & (column(sv, "SVOCCUR") != "N")])
    visits = pd.concat([part.astype({"visit": "str"}) for part in parts]).drop_duplicates(keys[:2], ignore_index=True)
    return visits.assign(day=days_between(subjects["start"].to_numpy()[visits["person"]], visits["date"]) + 1)
