"""Randomization, the ends of treatment and of the study, and death."""

import pandas as pd

from trialflow.adam.dataset import Analysis, Domain, contains_any, flag
from trialflow.adam.dates import complete_date, day_of, describe, impute
from trialflow.sdtm.notes import Note
from trialflow.settings.adam import AdamSettings

_FAILED = r"(TRIAL )?SCREEN(ING)? ?FAIL(URE|ED)?|SCRNFAIL"
_NO_ARM = f"{_FAILED}|NOT ASSIGNED|NOTASSGN|NOT RANDOMI[SZ]ED"
_RANDOMIZED = r"(SUBJECT )?RANDOMI[SZ](ED|ATION)"
_COMPLETED = r"((STUDY|TREATMENT|PROTOCOL) )?COMPLETED?( (STUDY|TREATMENT|PROTOCOL))?"
_MILESTONE = f"{_RANDOMIZED}|.*(CONSENT|ASSENT) OBTAINED|ENROLLED|ENTERED INTO TRIAL|ELIGIBILITY CRITERIA MET"


def add_disposition(adsl: Analysis, dm: Domain, ds: Domain, settings: AdamSettings) -> None:
    if not len(ds.records):
        adsl.notes.append(Note("ADSL", "There is no DS, so RANDDT and the ends of study and treatment are null."))
    events = _events(ds)
    randomized = events[events["decoded"].str.fullmatch(_RANDOMIZED)]
    rule = "The earliest complete date at which DSDECOD is RANDOMIZED."
    adsl.derive("RANDDT", randomized.groupby("subject")["date"].min(), "DS.DSSTDTC", rule)
    _add_itt(adsl, dm, adsl["USUBJID"].isin(randomized["subject"]), settings)
    outcomes = events[events["is_outcome"]]
    of_treatment = outcomes["scope"].str.contains("TREATMENT|DRUG|MEDICATION")
    _add_end_of_study(adsl, dm, ds, *_ends_of_study(ds, events, outcomes[~of_treatment], settings))
    if of_treatment.any():
        _add_end_of_treatment(adsl, _last(outcomes[of_treatment]))
    _add_death(adsl, dm, events, settings)


def _events(ds: Domain) -> pd.DataFrame:
    spans = ds.dates("DSSTDTC", "disposition has no dates")
    decoded = ds.upper("DSDECOD", "DSTERM stands in for it").fillna(ds.upper("DSTERM"))
    category = ds.upper("DSCAT", "every record but a known milestone counts as a disposition event")
    events = {
        "subject": ds.text("USUBJID"),
        "decoded": decoded,
        "term": ds.text("DSTERM"),
        "is_outcome": decoded.notna()
        & ((category == "DISPOSITION EVENT") | category.isna() & ~decoded.str.fullmatch(_MILESTONE)),
        "scope": ds.upper("DSSCAT"),
        "epoch": ds.upper("EPOCH"),
        "date": complete_date(spans),
        "sequence": ds.number("DSSEQ"),
    }
    # An outcome with no date is taken as the latest: to pass it over would hide a discontinuation.
    return spans.assign(**events).sort_values(["latest", "sequence"], na_position="last")


def _add_itt(adsl: Analysis, dm: Domain, randomized: pd.Series, settings: AdamSettings) -> None:
    rule = "Y if DS says that the subject was randomized"
    if settings.itt == "randomized or assigned":
        arm = dm.upper("ARM").fillna(dm.upper("ARMCD"))
        randomized = randomized | arm.notna() & ~arm.str.fullmatch(_NO_ARM)
        rule += ", or DM gives a planned arm other than screen failure or not assigned"
    adsl.derive("ITTFL", flag(randomized, "N"), "DS.DSDECOD, DM.ARM", f"{rule}, else N.")
    if not randomized.any():
        adsl.notes.append(Note("ADSL", "No subject is known to be randomized, so ITTFL is N for all."))


def _ends_of_study(
    ds: Domain, events: pd.DataFrame, outcomes: pd.DataFrame, settings: AdamSettings
) -> tuple[pd.DataFrame, str]:
    """Each subject's end of study, and the words for how it is chosen."""
    if settings.end_of_study:
        chosen = events
        for variable, values in settings.end_of_study.items():
            fits = ds.upper(variable, "adam.end_of_study fits no record").isin([value.upper() for value in values])
            chosen = chosen[fits.reindex(chosen.index)]
        conditions = (f"{variable} is {' or '.join(values)}" for variable, values in settings.end_of_study.items())
        return _last(
            chosen[chosen["is_outcome"] | ("DSCAT" in settings.end_of_study)]
        ), f"the last disposition event where {' and '.join(conditions)}"
    # To complete an epoch is not to complete the study, if any subject went on from it to another.
    completed = outcomes["decoded"].str.fullmatch(_COMPLETED)
    last_epoch = outcomes.groupby("subject")["epoch"].transform("last")
    passed = outcomes.loc[completed & (outcomes["epoch"] != last_epoch), "epoch"].dropna()
    is_interim = outcomes["epoch"].isin(passed) | contains_any(outcomes["epoch"], ["SCREENING", "RUN-IN"])
    goes_on = completed & is_interim & ~outcomes["scope"].str.contains("PARTICIPATION|END OF STUDY")
    last = outcomes[~outcomes["subject"].duplicated(keep="last")]
    rule = "the last disposition event that DSSCAT does not tie to treatment, unless it completes an interim epoch"
    return _last(last[~goes_on.reindex(last.index)]), rule


def _add_end_of_study(adsl: Analysis, dm: Domain, ds: Domain, ends: pd.DataFrame, which: str) -> None:
    ends = ends.reindex(adsl.frame.index)
    failed = ends["decoded"].str.fullmatch(_FAILED)
    for variable in ("ARMNRS", "ARM", "ARMCD"):
        failed |= dm.upper(variable).str.fullmatch(_FAILED)
    status = _status(ends["decoded"]).where(~failed & (len(ds.records) > 0))
    left = status == "DISCONTINUED"
    rule = f"COMPLETED or DISCONTINUED by the end of study, which is {which}."
    adsl.derive("EOSSTT", status, "DS.DSDECOD", f"{rule} ONGOING if there is none. Null for a screen failure.")
    adsl.derive("EOSDT", ends["date"].where(~failed), "DS.DSSTDTC", "The complete date of the end of study.")
    adsl.derive("DCSREAS", ends["decoded"].where(left), "DS.DSDECOD", "That of the end of study, if DISCONTINUED.")
    specified = ends["term"].where(left & (ends["term"].str.upper() != ends["decoded"]))
    adsl.derive("DCSREASP", specified, "DS.DSTERM", "That of the end of study, if it differs from DCSREAS.")
    adsl.derive("SCRFDT", ends["date"].where(failed), "DS.DSSTDTC", "The complete date of the screen failure.")
    adsl.note(
        "The end of study has no complete date, so EOSDT is null.",
        ends["decoded"].notna() & ~failed & ends["date"].isna(),
    )


def _add_end_of_treatment(adsl: Analysis, ends: pd.DataFrame) -> None:
    decoded = ends["decoded"].reindex(adsl.frame.index)
    status = _status(decoded).where(decoded.notna() | (adsl["EOSSTT"] == "ONGOING"))
    rule = "By the last disposition event whose DSSCAT names treatment. ONGOING if there is none and EOSSTT is ONGOING."
    adsl.derive("EOTSTT", status, "DS.DSDECOD, DS.DSSCAT", rule)
    adsl.derive("DCTREAS", decoded.where(status == "DISCONTINUED"), "DS.DSDECOD", "That event's, if DISCONTINUED.")


def _add_death(adsl: Analysis, dm: Domain, events: pd.DataFrame, settings: AdamSettings) -> None:
    spans = dm.dates("DTHDTC")
    in_ds = _last(events[events["decoded"] == "DEATH"]).reindex(spans.index)
    death = impute(spans.mask(spans["earliest"].isna(), in_ds[spans.columns], axis=0), settings.impute.death)
    rule = f"DTHDTC, or else the date at which DSDECOD is DEATH. {describe(settings.impute.death)}"
    adsl.derive("DTHDT", day_of(death["moment"]), "DM.DTHDTC, DS.DSSTDTC", rule)
    adsl.derive("DTHDTF", death["date_flag"], "DM.DTHDTC", "D if the day is imputed, M if the month is too.")
    died = (dm.upper("DTHFL") == "Y") | in_ds["decoded"].notna() | spans["earliest"].notna()
    adsl.note("The subject died, but DTHDT is not known.", died & adsl["DTHDT"].isna())
    adsl.note(
        "The subject died, but DS has no end of study, so EOSSTT is ONGOING.", died & (adsl["EOSSTT"] == "ONGOING")
    )


def _last(events: pd.DataFrame) -> pd.DataFrame:
    return events.dropna(subset="subject").drop_duplicates("subject", keep="last").set_index("subject")


def _status(decoded: pd.Series) -> pd.Series:
    status = pd.Series("DISCONTINUED", decoded.index, dtype="str")
    return status.mask(decoded.str.fullmatch(_COMPLETED), "COMPLETED").mask(
        decoded.isna() | (decoded == "ONGOING"), "ONGOING"
    )
