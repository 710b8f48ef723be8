"""The one table of protocol deviations, which the KRIs, the detector, site risk and the QTLs all count."""

import re
from collections.abc import Mapping

import pandas as pd

from trialflow.monitoring.columns import column, day, number, upper
from trialflow.monitoring.origins import ORIGIN, RECORD
from trialflow.monitoring.subjects import yes_no
from trialflow.sdtm.notes import Note

COLUMNS = {
    "site": "str",
    "subject": "str",
    "date": "datetime64[us]",
    "visit": "str",
    "category": "str",
    "description": "str",
    "major": "boolean",
    "source": "str",
    "page": "Int64",
    "quote": "str",
    "origin": "str",
    "record": "float64",
    "variable": "str",
}
_MAJOR = r"\b(?:MAJOR|IMPORTANT|CRITICAL|SIGNIFICANT|SERIOUS)\b"
_MINOR = r"\bMINOR\b|\b(?:NON|NOT|UN)[- ]?(?:MAJOR|IMPORTANT|CRITICAL|SIGNIFICANT|SERIOUS)\b"
MISSED, OUT_OF_WINDOW, NOT_DONE = "Visit missed", "Visit out of window", "Assessment not done"
BEFORE_CONSENT, INELIGIBLE = "Procedure before consent", "Eligibility criterion not met"
_REPORTED_AS = {
    MISSED: "MISSED VISIT|VISIT (?:WAS )?(?:MISSED|NOT DONE)",
    OUT_OF_WINDOW: "WINDOW",
    NOT_DONE: "NOT (?:DONE|PERFORMED|COLLECTED)|MISSED (?:ASSESS|PROC|LAB)",
    BEFORE_CONSENT: "(?:BEFORE|PRIOR TO)\\b.{0,25}CONSENT",
    INELIGIBLE: "INCLUSION|EXCLUSION|ELIGIB",
}
_GRADED_BY = r"DV(CAT|SCAT|SEV|CLAS\w*|GRADE|TYPE)"
_FLAGGED_BY = r"DV(IMP\w*|MAJ\w*)|IMPORTAN\w*|MAJOR\w*"


def list_deviations(
    datasets: Mapping[str, pd.DataFrame],
    log: pd.DataFrame | None,
    subjects: pd.DataFrame,
    notes: list[Note],
    potential: pd.DataFrame | None = None,
) -> pd.DataFrame | None:
    """Every source's deviations, each once. None if there is no source, which is not the same as no deviations."""
    sources = []
    if log is not None:
        major = column(log, "major").astype("str").map({"Y": True, "N": False})
        sources.append(log.assign(major=major, source="log", origin=column(log, ORIGIN), record=log.get(RECORD)))
    if "DV" in datasets:
        sources.append(_from_dv(datasets["DV"], subjects))
    if potential is not None:
        sources.append(_not_yet_reported(potential, sources, notes))
    if not sources:
        return None
    deviations = pd.concat(map(in_form, sources), ignore_index=True)
    same = [deviations["subject"], deviations["date"].dt.normalize(), upper(deviations["description"])]
    first_source = deviations.groupby(same)["source"].transform("first")
    repeated = first_source.notna() & (first_source != deviations["source"])
    if repeated.any():
        notes.append(Note("deviations", "Two sources have the same deviation, which counts once.", int(repeated.sum())))
    deviations = deviations[~repeated]
    if ungraded := int(deviations["major"].isna().sum()):
        text = "Nothing says whether the deviation is major, so it counts only among all deviations."
        notes.append(Note("deviations", text, ungraded))
    return deviations.sort_values(["site", "subject", "date"], ignore_index=True)


def _not_yet_reported(potential: pd.DataFrame, reported: list[pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    """Without those that a site has reported for that subject: of the same kind, and about the same thing."""
    known = pd.concat(map(in_form, [pd.DataFrame(), *reported]))
    known["wording"] = upper(known["category"].fillna("") + " " + known["description"].fillna(""))
    ours = potential.assign(about=column(potential, "about").fillna("")).reset_index(names="row")
    pairs = ours.merge(known.dropna(subset="subject"), on="subject", suffixes=("", "_log"))
    # Consent and eligibility are matters of the subject, which a log dates as it likes.
    together = pairs["category"].isin([BEFORE_CONSENT, INELIGIBLE])
    together |= upper(pairs["visit"]) == upper(pairs["visit_log"])
    together |= pairs["date"].dt.normalize() == pairs["date_log"].dt.normalize()
    same = [
        row
        for row, category, about, wording in pairs.loc[together, ["row", "category", "about", "wording"]].to_numpy()
        if re.search(_REPORTED_AS[category], wording) and re.search(about, wording)
    ]
    repeated = potential.index.isin(same)
    if repeated.any():
        notes.append(
            Note("deviations", "A potential deviation is reported already, and counts once.", int(repeated.sum()))
        )
    return potential[~repeated]


def in_form(deviations: pd.DataFrame) -> pd.DataFrame:
    """Exactly `COLUMNS`. What a source lacks is null."""
    return deviations.reindex(columns=list(COLUMNS)).astype(COLUMNS)


def for_counting(deviations: pd.DataFrame) -> pd.DataFrame:
    """With `major` as Y or N, like every other flag that a KRI can ask for."""
    return deviations.assign(major=yes_no(deviations["major"].fillna(False), deviations["major"].notna()))


def _from_dv(dv: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    dv = dv[dv["USUBJID"].isin(subjects.index)]
    major = pd.Series(pd.NA, dv.index, dtype="boolean")
    for name in dv.columns[dv.columns.str.fullmatch(_FLAGGED_BY)]:
        major = major.fillna(upper(dv[name]).map({"Y": True, "YES": True, "N": False, "NO": False}).astype("boolean"))
    for name in dv.columns[dv.columns.str.fullmatch(f"{_GRADED_BY}|{_FLAGGED_BY}")]:
        words = upper(dv[name])
        minor = words.str.contains(_MINOR)
        major = major.fillna((~minor).astype("boolean").where(minor | words.str.contains(_MAJOR)))
    columns = {
        "site": dv["USUBJID"].map(subjects["site"]),
        "subject": dv["USUBJID"],
        "date": day(column(dv, "DVSTDTC")),
        "visit": column(dv, "VISIT"),
        "category": column(dv, "DVDECOD").fillna(column(dv, "DVCAT")),
        "description": column(dv, "DVTERM"),
        "record": number(column(dv, "DVSEQ")),
    }
    return pd.DataFrame(columns).assign(major=major, source="DV", origin="DV")
