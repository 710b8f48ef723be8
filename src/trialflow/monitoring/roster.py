"""Who and where: subjects from an operational table, other tables' rows matched to them, and the list of sites."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.columns import column, days_between, for_distinct, group_numbers, number, upper
from trialflow.sdtm.notes import MOST_LISTED, Note
from trialflow.settings.monitoring import MonitoringSettings


def note_lines(name: str, text: str, concerned: pd.Series) -> list[Note]:
    """A note on rows of an operational table, whose index is the line in its file."""
    lines = concerned.index[concerned]
    return [Note(name, text, len(lines), [f"line {line}" for line in lines[:MOST_LISTED]])] if len(lines) else []


def dates_in(table: pd.DataFrame, name: str) -> pd.Series:
    return table[name] if name in table else pd.Series(pd.NaT, table.index, dtype="datetime64[us]")


def subjects_from_table(table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The columns of `subjects_from_sdtm`, and any others that the table has."""
    table = table.astype({"subject": "str", "site": "str"})
    unplaced = table["subject"].isna() | table["site"].isna()
    notes += note_lines("subjects", "The subject or site is missing, so the row is left out.", unplaced)
    table = table[~unplaced]
    if (repeated := table["subject"].duplicated()).any():
        cause = f"Line {repeated.idxmax()} of the table of subjects repeats an earlier subject."
        raise InputError(cause, "Give each subject one row, and an id that is unique in the study.")
    start, end = dates_in(table, "enrolled_on").dt.normalize(), dates_in(table, "ended_on").dt.normalize()
    filled = table.assign(
        **{name: column(table, name).astype("str") for name in ("alias", "country", "arm", "completed")},
        **{name: upper(column(table, name)) for name in ("sex", "race", "reason")},
        **{name: dates_in(table, name) for name in ("consented_on", "died_on")},
        enrolled=table["enrolled"].astype("str") if "enrolled" in table else "Y",
        enrolled_on=start,
        start=start,
        days=number(column(table, "days")).fillna(days_between(start, end) + 1),
        age=number(column(table, "age")),
        ongoing=False,
    )
    return filled.set_index("subject")


def link_to_subjects(name: str, table: pd.DataFrame, subjects: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Give each row the study's own id of its subject and site. A row with only a site counts for that site."""
    if "subject" not in table and "site" not in table:
        raise InputError(f"The table {name} has no subject or site.", f"Map one in monitoring.tables.{name}.columns.")
    site = _own_spelling(column(table, "site"), pd.Index(subjects["site"].unique()))
    given = column(table, "subject")
    pair = group_numbers(site, given)
    first = np.unique(pair, return_index=True)[1]
    person = _find_persons(site.iloc[first].astype("str"), given.iloc[first].astype("str"), subjects)[pair]
    known = person >= 0
    subject = pd.Categorical.from_codes(person, subjects.index)
    if name != "screening":
        site = site.mask(known, subjects["site"].take(person).set_axis(table.index))
    else:
        site = site.fillna(subjects["site"].take(person).set_axis(table.index).where(known))
    stranger = given.notna() & ~known & site.notna() & (name != "screening")
    notes += note_lines(name, "The subject is not known, so the row counts only for its site.", stranger)
    notes += note_lines(name, "Neither subject nor site is known, so the row is not used.", site.isna())
    if len(table) and not site.isin(subjects["site"].unique()).any():
        remedy = f"Map in monitoring.tables.{name}.columns a column that holds USUBJID, or SUBJID and the site."
        raise InputError(f"No row of the table {name} names a subject or site of the study.", remedy)
    return table.assign(subject=subject, site=site.astype("category"))[site.notna()]


def _plain(ids: pd.Series) -> pd.Series:
    """Spreadsheets drop leading zeros, and people change case."""
    return ids.astype("str").str.upper().str.replace(r"^0+(\d)", r"\1", regex=True).str.replace(r"\.0$", "", regex=True)


def _positions(wanted: pd.Series, among: pd.Series) -> np.ndarray:
    """-1 where none fits, or several."""
    single = np.flatnonzero(among.notna() & ~among.duplicated(keep=False))
    return np.append(single, -1)[pd.Index(among.iloc[single]).get_indexer(pd.Index(wanted))]


def _own_spelling(sites: pd.Series, known: pd.Index) -> pd.Series:
    def respell(given: pd.Series) -> pd.Series:
        given = given.astype("str")
        position = _positions(_plain(given), _plain(known.to_series()))
        return given.where(given.isin(known) | (position < 0), known.to_numpy()[position])

    return for_distinct(sites, respell)


def _find_persons(site: pd.Series, given: pd.Series, subjects: pd.DataFrame) -> np.ndarray:
    ids, alias = subjects.index.to_series(), _plain(subjects["alias"])
    attempts = [
        _positions(given, ids),
        _positions(site + "\t" + _plain(given), subjects["site"] + "\t" + alias),
        _positions(_plain(given), _plain(ids)),
        _positions(_plain(given).where(site.isna()), alias),
        _positions(_plain(given), _plain(subjects["site"] + "-" + subjects["alias"])),
    ]
    return np.select([found >= 0 for found in attempts], attempts, -1)


def list_sites(
    subjects: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    settings: MonitoringSettings,
    as_of: pd.Timestamp | None,
    notes: list[Note],
) -> pd.DataFrame:
    """Every site with a subject or a row in the table of sites. `expected` is its enrolment by now, if on target."""
    stated = tables.get("sites", pd.DataFrame({"site": []})).astype({"site": "str"})
    notes += note_lines("sites", "The site has an earlier row, which is used.", stated["site"].duplicated())
    screened = tables["screening"]["site"].unique() if "screening" in tables else []
    ids = pd.Index(sorted({*subjects["site"], *stated["site"], *screened}), dtype="str", name="site")
    for name, table in tables.items():
        notes += note_lines(name, "The site is not known, so the row is not used.", ~table["site"].isin(ids))
    stated = stated.drop_duplicates("site").set_index("site").reindex(ids)
    enrolled = subjects[subjects["enrolled"] == "Y"].groupby("site")
    sites = pd.DataFrame(
        {
            "name": column(stated, "name").astype("str"),
            "country": column(stated, "country").astype("str").fillna(subjects.groupby("site")["country"].first()),
            **{name: number(column(stated, name)) for name in ("latitude", "longitude", "target")},
            "opened": dates_in(stated, "opened").fillna(enrolled["enrolled_on"].min().reindex(ids)),
            "due": dates_in(stated, "due").fillna(pd.Timestamp(settings.enrolment.due or "NaT")),
            "screened": subjects.groupby("site").size().reindex(ids, fill_value=0),
            "enrolled": enrolled.size().reindex(ids, fill_value=0),
        }
    )
    return _with_pace(sites, as_of)


def _with_pace(sites: pd.DataFrame, as_of: pd.Timestamp | None) -> pd.DataFrame:
    now = pd.Series(as_of, sites.index, dtype="datetime64[us]")
    elapsed, allowed = days_between(sites["opened"], now), days_between(sites["opened"], sites["due"])
    # With no dates to spread it over, the whole target is expected.
    share_due = (elapsed / allowed.where(allowed > 0)).clip(0, 1).fillna(1).mask(elapsed < 0, 0)
    remaining = sites["target"] - sites["enrolled"]
    days_needed = (remaining * elapsed / sites["enrolled"]).where((remaining > 0) & (elapsed > 0))
    projected = now + pd.to_timedelta(days_needed.where(days_needed < 36_500).round(), unit="D")
    return sites.assign(expected=sites["target"] * share_due, projected_completion=projected)
