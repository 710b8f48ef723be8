"""One row for each subject, from SDTM: site, enrolment, time on study and how it ended."""

import numpy as np
import pandas as pd

from trialflow.adam.dataset import Domain, start_from
from trialflow.adam.disposition import add_disposition
from trialflow.errors import InputError
from trialflow.monitoring.columns import column, day, days_between, number, text, upper
from trialflow.sdtm.notes import Note, note_records
from trialflow.settings.adam import AdamSettings

_FAILED = r"(TRIAL )?SCREEN(ING)? ?FAIL(URE|ED)?|SCRNFAIL"
_YEARS = {"MONTHS": 1 / 12, "WEEKS": 7 / 365.25, "DAYS": 1 / 365.25, "HOURS": 1 / 8766}


def subjects_from_sdtm(
    datasets: dict[str, pd.DataFrame], contacts: pd.DataFrame, conventions: AdamSettings, notes: list[Note]
) -> pd.DataFrame:
    """Indexed by USUBJID. `contacts` holds the subject and date of everything that happened to one."""
    dm = _placed(datasets["DM"], notes)
    ends = _dispositions(dm, datasets.get("DS"), conventions, notes)
    seen = contacts.groupby("subject")["date"].agg(["min", "max"]).reindex(dm.index)
    failed = _failed(dm, datasets.get("DS"))
    dosed = _first_dose(dm, datasets.get("EX"))
    start = dosed.fillna(day(column(dm, "RFSTDTC"))).fillna(ends["RANDDT"])
    enrolled = (ends["ITTFL"] == "Y") & ~failed | dosed.notna() | start.notna() & ~failed
    if not enrolled.any() and not failed.all():
        notes.append(Note("DM", "Nothing says who is enrolled, so everyone but the screen failures is taken to be."))
        enrolled = ~failed
    start = start.fillna(seen["min"]).where(enrolled)
    end = ends["EOSDT"].fillna(day(column(dm, "RFENDTC"))).fillna(ends["DTHDT"])
    status = ends["EOSSTT"].where(enrolled)
    last_seen = end.where(status != "ONGOING").fillna(_last_contact(datasets, dm, end, seen["max"]))
    subjects = pd.DataFrame(
        {
            "site": dm["SITEID"],
            "alias": text(column(dm, "SUBJID")),
            "country": text(column(dm, "COUNTRY")),
            "enrolled": yes_no(enrolled, enrolled | failed),
            "enrolled_on": ends["RANDDT"].fillna(start).where(enrolled),
            "consented_on": day(column(dm, "RFICDTC")),
            "start": start,
            "died_on": ends["DTHDT"].where(ends["DTHDTF"].isna()),
            "days": (days_between(start, last_seen) + 1).clip(lower=0),
            "ongoing": (status == "ONGOING") | enrolled & status.isna() & end.isna() & bool(end.count()),
            "age": number(column(dm, "AGE")) * upper(column(dm, "AGEU")).map(_YEARS).astype(float).fillna(1),
            "sex": upper(column(dm, "SEX")),
            "race": upper(column(dm, "RACE")),
            "arm": text(column(dm, "ARM")).fillna(text(column(dm, "ARMCD"))),
            "completed": yes_no(status == "COMPLETED", status.isin(["COMPLETED", "DISCONTINUED"])),
            "reason": ends["DCSREAS"],
        }
    )
    if "EOTSTT" in ends:
        ended = ends["EOTSTT"].isin(["COMPLETED", "DISCONTINUED"])
        subjects["completed_treatment"] = yes_no(ends["EOTSTT"] == "COMPLETED", ended)
    return subjects.rename_axis("subject")


def yes_no(holds: pd.Series, known: pd.Series | bool = True) -> pd.Series:
    answers = pd.Series(np.where(holds, "Y", "N"), holds.index, dtype="str")
    return answers.where(pd.Series(known, holds.index))


def _placed(dm: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    if absent := [name for name in ("USUBJID", "SITEID") if name not in dm]:
        raise InputError(f"DM has no {' or '.join(absent)}, so subjects cannot be placed at sites.", "Add it to DM.")
    unplaced, repeated = dm["USUBJID"].isna() | dm["SITEID"].isna(), dm.duplicated("USUBJID")
    disputed = (dm.groupby("USUBJID")["SITEID"].transform("nunique") > 1).to_numpy()
    if disputed.any():
        cause = f"Record {disputed.argmax() + 1} of DM gives a subject whom another record places at another site."
        raise InputError(cause, "Keep one DM record for each subject.")
    notes += note_records("DM", "USUBJID or SITEID is missing, so the subject is left out.", dm, unplaced)
    notes += note_records("DM", "The subject has an earlier record, which is used.", dm, repeated & ~unplaced)
    kept = dm[~unplaced].drop_duplicates("USUBJID")
    return kept.set_axis(pd.Index(kept["USUBJID"]).rename(None))


def _dispositions(
    dm: pd.DataFrame, ds: pd.DataFrame | None, conventions: AdamSettings, notes: list[Note]
) -> pd.DataFrame:
    """As ADSL has them, so that monitoring and analysis agree on who left."""
    made: list[Note] = []
    demographics = Domain("DM", dm, {}, made)
    adsl = start_from(demographics, "DM", "")
    records = ds if ds is not None else pd.DataFrame({"USUBJID": pd.Series(dtype="str")})
    add_disposition(adsl, demographics, Domain("DS", records, {}, made), conventions)
    notes += [note for note in made if note.count and note.dataset == "DS"]
    return adsl.frame


def _last_contact(datasets: dict[str, pd.DataFrame], dm: pd.DataFrame, end: pd.Series, seen: pd.Series) -> pd.Series:
    stated = [end, day(column(dm, "RFPENDTC")), day(column(dm, "RFXENDTC"))]
    if any(name == "SV" or f"{name}TESTCD" in frame for name, frame in datasets.items()):
        return pd.concat([*stated, seen], axis=1).max(axis=1)
    # With no visits, time on study would end at the last adverse event, and so depend on what it is to explain.
    if (ex := datasets.get("EX")) is not None:
        stated.append(day(column(ex, "EXENDTC")).groupby(ex["USUBJID"]).max().reindex(dm.index))
    last = pd.concat(stated, axis=1).max(axis=1)
    return last.fillna(pd.concat([last, seen]).max())


def _failed(dm: pd.DataFrame, ds: pd.DataFrame | None) -> pd.Series:
    failed = pd.Series(False, dm.index)
    for name in ("ARMNRS", "ARM", "ARMCD"):
        failed |= upper(column(dm, name)).str.fullmatch(_FAILED)
    if ds is not None:
        said = upper(column(ds, "DSDECOD")).fillna(upper(column(ds, "DSTERM"))).str.fullmatch(_FAILED)
        failed |= dm.index.isin(ds.loc[said, "USUBJID"])
    return failed


def _first_dose(dm: pd.DataFrame, ex: pd.DataFrame | None) -> pd.Series:
    stated = day(column(dm, "RFXSTDTC"))
    if ex is None:
        return stated
    return stated.fillna(day(column(ex, "EXSTDTC")).groupby(ex["USUBJID"]).min().reindex(dm.index))
