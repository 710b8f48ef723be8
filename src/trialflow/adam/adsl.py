"""ADSL: one record for each subject."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from trialflow.adam.body_size import add_body_size
from trialflow.adam.dataset import Analysis, Domain, start_from
from trialflow.adam.disposition import add_disposition
from trialflow.adam.exposure import add_exposure
from trialflow.errors import InputError
from trialflow.sdtm.notes import Note
from trialflow.settings.adam import AdamSettings
from trialflow.tables.compact import expand_frame

_PER_YEAR = {"YEARS": 1, "YEAR": 1, "MONTHS": 12, "WEEKS": 365.25 / 7, "DAYS": 365.25, "HOURS": 365.25 * 24}


def derive_adsl(domains: dict[str, Domain], settings: AdamSettings) -> Analysis:
    """Its index is USUBJID."""
    dm = _subjects(domains)
    adsl = start_from(dm, "ADSL", "Subject-Level Analysis Dataset")
    _add_age_group(adsl, dm, settings.age_groups)
    adsl.derive("TRT01P", dm.text("ARM", "TRT01P is null"), "DM.ARM", "Copied.")
    adsl.derive("TRT01A", dm.text("ACTARM", "TRT01A is null"), "DM.ACTARM", "Copied.")
    add_disposition(adsl, dm, domains["DS"], settings)
    add_exposure(adsl, dm, domains["EX"], settings)
    add_body_size(adsl, domains["VS"], settings)
    adsl.note("A dosed subject has no actual arm, so TRT01A is null.", (adsl["SAFFL"] == "Y") & adsl["TRT01A"].isna())
    for domain in (domains[name] for name in ("EX", "DS", "VS")):
        domain.note(
            "The subject is not in DM, so the record is not used.", ~domain.text("USUBJID").isin(adsl["USUBJID"])
        )
    return adsl


def _subjects(domains: dict[str, Domain]) -> Domain:
    dm = domains["DM"]
    if not len(dm.records):
        dm.notes.append(Note("ADSL", "There is no DM, so the subjects are those of the other domains."))
        seen = pd.concat(expand_frame(domain.records.filter(["STUDYID", "USUBJID"])) for domain in domains.values())
        labels = {"STUDYID": "Study Identifier", "USUBJID": "Unique Subject Identifier"}
        dm = replace(
            dm, records=seen.dropna(subset="USUBJID").drop_duplicates("USUBJID", ignore_index=True), labels=labels
        )
    unnamed, repeated = dm.text("USUBJID").isna(), dm.records.duplicated()
    dm.note("USUBJID is missing, so the record is not in ADSL.", unnamed)
    dm.note("The record repeats another exactly, and counts once.", repeated & ~unnamed)
    records = dm.records[~unnamed & ~repeated]
    if (disputed := records["USUBJID"].duplicated()).any():
        cause = (
            f"Record {records.index[disputed][0] + 1} of DM has the USUBJID of an earlier record, with other values."
        )
        raise InputError(cause, "ADSL has one record for each subject. Correct DM.")
    return replace(dm, records=records.set_axis(pd.Index(records["USUBJID"]).rename(None)))


def _add_age_group(adsl: Analysis, dm: Domain, starts: list[int]) -> None:
    age = dm.number("AGE", "AGEGR1 is null")
    years = age / dm.upper("AGEU", "AGE is taken as years").fillna("YEARS").map(_PER_YEAR).astype(float)
    names = [f"<{starts[0]}", *(f"{low}-{high - 1}" for low, high in pairwise(starts)), f">{starts[-1] - 1}"]
    groups = pd.cut(years, [0, *starts, np.inf], right=False, labels=names).astype("str")
    adsl.derive(
        "AGEGR1", groups, "DM.AGE, DM.AGEU", f"In years: {', '.join(names)}. With no AGEU, AGE is taken as years."
    )
    adsl.note("AGE is negative or AGEU is not a unit of age, so AGEGR1 is null.", age.notna() & groups.isna())
