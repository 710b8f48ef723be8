"""A study's subjects, each with one site, country and region, whichever report names them."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

import iso3166
import pandas as pd

from trialflow.quality.layouts import FIELDS, LAYOUTS
from trialflow.quality.matching import loosely
from trialflow.quality.notes import Note, note_rows

EDC_COUNTS = [field for field in LAYOUTS["subjects"].fields if FIELDS[field].kind == "count"]
_TEXTS = ["subject", "site", "country", "region", "subject_status", "file", "sheet"]
_LABEL = re.compile(r"^(subject|site)\s*")


def list_subjects(metrics: pd.DataFrame | None) -> tuple[pd.DataFrame, list[Note]]:
    """One row for each subject of Subject Level Metrics. A copy of a row counts once, and different rows are summed."""
    kinds = dict.fromkeys(_TEXTS, "str") | dict.fromkeys(EDC_COUNTS, "float64") | {"row": "Int64"}
    subjects = (pd.DataFrame() if metrics is None else metrics).reindex(columns=list(kinds)).astype(kinds)
    repeated = subjects["subject"].duplicated()
    if not repeated.any():
        return subjects, []
    text = "A subject has several rows. Equal ones count once, and the counts of others are summed."
    notes = _notes_by_sheet(subjects[repeated], text)
    values = [name for name in kinds if name not in ("file", "sheet", "row")]
    groups = subjects.drop_duplicates(values).sort_values(values).groupby("subject")
    return groups.first().assign(**groups[EDC_COUNTS].sum(min_count=1)).reset_index(), notes


def resolve(written: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Each name as it is known: as written, or else the only one that differs in case, spacing or a leading label."""
    names, written = set(known), set(written)
    resolved = {name: name for name in written & names}
    if others := written - names:
        loose = {name: _unlabelled(name) for name in names}
        uses = Counter(loose.values())
        unique = {key: name for name, key in loose.items() if uses[key] == 1}
        resolved |= {name: unique[key] for name in others if (key := _unlabelled(name)) in unique}
    return resolved


def place_rows(
    subjects: pd.DataFrame, rows: pd.DataFrame, has_metrics: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[Note]]:
    """The subjects, with those that only other reports name, and the rows with their subject's site.

    Rows without a subject get a line of their own for each site, so that they count for the site and the study.
    """
    notes = []
    for name in ("subject", "site"):
        resolved = resolve(rows[name].dropna().unique(), subjects[name].dropna().unique())
        if respelled := {written: known for written, known in resolved.items() if written != known}:
            changed = rows[name].isin(list(respelled))
            notes += _notes_by_sheet(rows[changed], f"The {name} was matched despite its case, spacing or label.")
            rows = rows.assign(**{name: rows[name].mask(changed, rows[name].map(respelled))})
    nameless = rows["subject"].isna()
    strangers = ~nameless & ~rows["subject"].isin(subjects["subject"])
    if has_metrics:
        notes += _notes_by_sheet(rows[strangers], "The subject is not in EDC Metrics, and is kept.")
    notes += _notes_by_sheet(rows[nameless], "There is no subject, so the row counts for its site or study only.")

    added = [
        pd.DataFrame({"subject": rows["subject"][strangers].unique()}),
        rows.loc[nameless, ["site"]].drop_duplicates(),
    ]
    lines = pd.concat([subjects.assign(in_edc_metrics=has_metrics or None), *added], ignore_index=True)
    unplaced = rows[rows["subject"].isin(lines.loc[lines["site"].isna(), "subject"].dropna())]
    lines["site"] = lines["site"].fillna(_look_up(lines["subject"], unplaced, "subject", "site"))
    lines["in_edc_metrics"] = lines["in_edc_metrics"].astype("boolean").fillna(False if has_metrics else pd.NA)
    lines = _with_geography(lines, rows).sort_values(["subject", "site"], ignore_index=True)

    line = pd.Index(lines["subject"].dropna()).get_indexer(rows["subject"])
    by_site = lines[lines["subject"].isna()]
    line[nameless] = by_site.index[pd.Index(by_site["site"].fillna("")).get_indexer(rows["site"][nameless].fillna(""))]
    return lines, rows.drop(columns="country").assign(line=line, site=lines["site"].array.take(line)), notes


def most_common(frame: pd.DataFrame, keys: list[str], name: str) -> pd.Series:
    """The commonest value for each key, and of equally common ones the first in the alphabet."""
    counts = frame.groupby([*keys, name]).size().rename("uses").reset_index()
    return counts.sort_values("uses", ascending=False, kind="stable").drop_duplicates(keys).set_index(keys)[name]


def _look_up(keys: pd.Series, source: pd.DataFrame, key: str, name: str) -> pd.Series:
    return keys.map(most_common(source, [key], name)).astype("str")


def _with_geography(lines: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """EDC Metrics comes first: a site's other subjects, and only then the country that another report gives."""
    if lines["country"].isna().any():
        lines = lines.assign(country=lines["country"].fillna(_look_up(lines["site"], lines, "site", "country")))
        stated = rows[rows["site"].isin(lines.loc[lines["country"].isna(), "site"]) & rows["country"].notna()]
        own = {_alpha3(name): name for name in sorted(lines["country"].dropna().unique())}
        spelled = {name: own.get(_alpha3(name), _alpha3(name)) for name in stated["country"].unique()}
        stated = stated.assign(country=stated["country"].map(spelled))
        lines["country"] = lines["country"].fillna(_look_up(lines["site"], stated, "site", "country"))
    if lines["region"].isna().any():
        lines = lines.assign(region=lines["region"].fillna(_look_up(lines["country"], lines, "country", "region")))
    return lines


@cache
def _alpha3(country: str) -> str:
    everyday = {"UNITED STATES": "USA", "UNITED KINGDOM": "GBR", "SOUTH KOREA": "KOR", "RUSSIA": "RUS", "TURKEY": "TUR"}
    found = iso3166.countries.get(country, None) if not country.isdigit() else None
    return found.alpha3 if found else everyday.get(country.upper(), country)


def _unlabelled(name: str) -> str:
    return _LABEL.sub("", loosely(name))


def _notes_by_sheet(rows: pd.DataFrame, text: str) -> list[Note]:
    sheets: Any = rows["row"].groupby([rows["file"], rows["sheet"].fillna("")]) if len(rows) else []
    return [note for (file, sheet), own in sheets for note in note_rows("warning", text, sorted(own), file, sheet)]
