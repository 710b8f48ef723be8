"""Serious and fatal adverse events from SDTM, which no operational report holds."""

from dataclasses import dataclass, field

import pandas as pd

from trialflow.errors import InputError
from trialflow.quality.notes import Note
from trialflow.quality.roster import resolve
from trialflow.sdtm.folder import SdtmFolder, load_sdtm

_YES = ("Y", "YES")
_FATAL = r"FATAL|DEATH|DIED"
SOURCE = "SDTM AE"


@dataclass(frozen=True)
class SeriousEvents:
    """`parts` has `serious_events` and `fatal_events`, as far as AE shows them. `subjects` are those of DM."""

    parts: dict[str, pd.DataFrame] = field(default_factory=dict)
    subjects: pd.DataFrame | None = None
    notes: list[Note] = field(default_factory=list)


def read_serious_events(folder: SdtmFolder, known: pd.Series) -> SeriousEvents:
    """Subjects are named as in the reports, `known`, where USUBJID or SUBJID leaves no doubt."""
    try:
        datasets = load_sdtm(folder, ("DM", "AE")).datasets
    except InputError as error:
        return SeriousEvents(notes=[Note("error", f"Fatal SAEs are unknown: {error}".replace("\n", " "), "SDTM")])
    ae = datasets.get("AE", pd.DataFrame())
    if "USUBJID" not in ae or not {"AEOUT", "AESDTH"} & set(ae):
        text = "Fatal SAEs are unknown: there is no AE with USUBJID and either AEOUT or AESDTH."
        return SeriousEvents(notes=[Note("warning", text, "SDTM")])
    dm = _texts(datasets.get("DM", pd.DataFrame()), "USUBJID", "SUBJID", "SITEID", "COUNTRY", "DTHFL")
    graded = "AESER" in ae
    ae = _texts(ae, "USUBJID", "AETERM", "AESTDTC", "AESER", "AEOUT", "AESDTH")
    people = name_subjects(pd.concat([dm, ae[["USUBJID"]]]).dropna(subset="USUBJID").drop_duplicates("USUBJID"), known)
    events = people.reindex(ae["USUBJID"]).reset_index(drop=True)
    events = events.assign(term=ae["AETERM"], start=ae["AESTDTC"], file=SOURCE, row=ae.index + 1)
    fatal = ae["AEOUT"].str.upper().str.contains(_FATAL) | ae["AESDTH"].str.upper().isin(_YES)
    parts = {"fatal_events": events[fatal]}
    if graded:
        parts["serious_events"] = events[fatal | ae["AESER"].str.upper().isin(_YES)]
    unexplained = int((dm["DTHFL"].str.upper().isin(_YES) & ~dm["USUBJID"].isin(ae["USUBJID"][fatal])).sum())
    note = Note(
        "warning", "DM shows deaths with no fatal event in AE. They are not fatal SAEs.", "SDTM", count=unexplained
    )
    return SeriousEvents(parts, people.reset_index(drop=True), [note] if unexplained else [])


def _texts(dataset: pd.DataFrame, *names: str) -> pd.DataFrame:
    return dataset.reindex(columns=list(names)).astype("str").reset_index(drop=True)


def name_subjects(dm: pd.DataFrame, known: pd.Series) -> pd.DataFrame:
    """By USUBJID: the `subject` as the reports name it, its `site` and its `country`."""
    number = dm["SUBJID"].mask(dm["SUBJID"].duplicated(keep=False))
    subject = pd.Series(None, dm.index, "str").reset_index(drop=True)
    for spelling in (dm["USUBJID"], dm["SITEID"] + "-" + dm["SUBJID"], number):
        matched = spelling.map(resolve(spelling.dropna(), known)).astype("str")
        subject = subject.fillna(matched.reset_index(drop=True))
    people = {"subject": subject.array, "site": dm["SITEID"].array, "country": dm["COUNTRY"].array}
    frame = pd.DataFrame(people, index=pd.Index(dm["USUBJID"]))
    return frame.assign(subject=frame["subject"].fillna(frame.index.to_series()))
