"""Treatment dates and the safety population."""

import pandas as pd

from trialflow.adam.dataset import Analysis, Domain, contains_any, flag
from trialflow.adam.dates import day_of, days_spanned, describe, end_of_day, impute, not_after
from trialflow.sdtm.notes import Note
from trialflow.settings.adam import AdamSettings


def add_exposure(adsl: Analysis, dm: Domain, ex: Domain, settings: AdamSettings) -> None:
    if len(ex.records):
        domain, start, end = ex, "EXSTDTC", "EXENDTC"
        is_dose = _is_dose(ex, settings)
        placebo = " or ".join(settings.placebo) or "nothing"
        dose = f"an EX record, unless EXOCCUR is N, or EXDOSE is 0 and EXTRT does not hold {placebo}"
    else:
        domain, start, end = dm, "RFXSTDTC", "RFXENDTC"
        is_dose, dose = dm.text(start).notna() | dm.text(end).notna(), "a value of RFXSTDTC or RFXENDTC"
        adsl.notes.append(Note("ADSL", "There is no EX, so treatment dates and SAFFL come from RFXSTDTC and RFXENDTC."))
    subjects = domain.text("USUBJID")[is_dose]
    starts = impute(domain.dates(start, "TRTSDT is null"), settings.impute.exposure_start)[is_dose]
    ends = impute(domain.dates(end, "no exposure has an end"), settings.impute.exposure_end)[is_dose]
    ends = _capped(ends, adsl, subjects)
    is_open = _is_open(starts, ends, subjects)
    rule = f"The latest end of a dose. {describe(settings.impute.exposure_end)} It is not imputed past DTHDT or EOSDT."
    if settings.open_exposure == "start date":
        at_start = starts.assign(moment=end_of_day(day_of(starts["moment"])), time_flag="H")
        ends = ends.mask(ends["latest"].isna() & starts["moment"].notna(), at_start, axis=0)
        rule += " A dose with no end ends on the day that it starts."
    first = f"The earliest start of a dose. {describe(settings.impute.exposure_start)}"
    adsl.derive_moment("TRTS", _outermost(starts, subjects, first=True), f"{domain.name}.{start}", first)
    adsl.derive_moment("TRTE", _outermost(ends, subjects, first=False), f"{domain.name}.{end}", rule)
    rule = "Y if a dose has no usable end, and no other is known to end after it starts."
    adsl.derive("TRTOPNFL", flag(is_open), f"{domain.name}.{start}, {domain.name}.{end}", rule)
    adsl.derive("TRTDURD", days_spanned(adsl["TRTSDT"], adsl["TRTEDT"]), "TRTSDT, TRTEDT", "TRTEDT - TRTSDT + 1.")
    is_told = len(ex.records) > 0 or is_dose.any()
    dosed = flag(adsl["USUBJID"].isin(subjects), "N" if is_told else None)
    adsl.derive("SAFFL", dosed, domain.name, f"Y if the subject has a dose, else N. A dose is {dose}.")
    undated = starts["moment"].isna().reindex(is_dose.index, fill_value=False)
    domain.note(f"A dose has no usable {start}, so treatment may have started before TRTSDT.", undated)
    _note_doubts(adsl, dm)


def _is_dose(ex: Domain, settings: AdamSettings) -> pd.Series:
    # An unknown amount, as in a blinded study, is still a dose.
    is_nothing = (ex.number("EXDOSE") <= 0) & ~contains_any(ex.upper("EXTRT"), settings.placebo)
    is_dose = ~is_nothing & (ex.upper("EXOCCUR") != "N")
    ex.note("Not counted as a dose: it did not occur, or its amount is 0 and it is not a placebo.", ~is_dose)
    return is_dose


def _capped(ends: pd.DataFrame, adsl: Analysis, subjects: pd.Series) -> pd.DataFrame:
    for limit in ("DTHDT", "EOSDT"):
        ends = not_after(ends, end_of_day(adsl[limit].reindex(subjects).set_axis(subjects.index)))
    return ends


def _is_open(starts: pd.DataFrame, ends: pd.DataFrame, subjects: pd.Series) -> pd.Series:
    last_end = day_of(ends["moment"].groupby(subjects).transform("max"))
    return (ends["moment"].isna() & ~(day_of(starts["latest"]) < last_end)).groupby(subjects).any()


def _outermost(dates: pd.DataFrame, subjects: pd.Series, first: bool) -> pd.DataFrame:
    dated = dates.assign(subject=subjects).dropna(subset=["moment", "subject"])
    # Of two equal moments, the one that was collected is better than the one that was imputed.
    ordered = dated.sort_values(["moment", "date_flag", "time_flag"], ascending=first, na_position="first")
    return ordered.drop_duplicates("subject").set_index("subject")


def _note_doubts(adsl: Analysis, dm: Domain) -> None:
    adsl.note("Nothing tells who was dosed, so SAFFL is null.", adsl["SAFFL"].isna())
    adsl.note(
        "DM has RFXSTDTC but EX has no dose, so SAFFL is N.", dm.text("RFXSTDTC").notna() & (adsl["SAFFL"] == "N")
    )
    adsl.note("The last dose has no end date, so treatment may have gone on after TRTEDT.", adsl["TRTOPNFL"] == "Y")
    adsl.note("TRTEDT is before TRTSDT, so TRTDURD is null.", adsl["TRTEDT"] < adsl["TRTSDT"])
