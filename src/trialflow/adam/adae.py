"""ADAE: one record for each adverse event."""

import pandas as pd

from trialflow.adam.baseline import first_dose
from trialflow.adam.dataset import Analysis, Domain, add_subject_variables, flag, start_from
from trialflow.adam.dates import (
    DAY,
    day_of,
    days_spanned,
    describe,
    end_of_day,
    impute,
    not_after,
    not_before,
    relative_day,
)
from trialflow.settings.adam import AdamSettings

_SEVERITIES = {"MILD": 1, "MODERATE": 2, "SEVERE": 3}


def derive_adae(ae: Domain, adsl: Analysis, settings: AdamSettings) -> Analysis:
    adae = start_from(ae, "ADAE", "Adverse Events Analysis Dataset")
    add_subject_variables(adae, adsl)
    starts, ends = ae.dates("AESTDTC", "ASTDT is null"), ae.dates("AEENDTC", "AENDT is null")
    _add_dates(adae, starts, ends, settings)
    _add_emergence(adae, starts, ends, first_dose(ae, adsl), settings)
    adae.derive("ASEV", ae.upper("AESEV"), "AE.AESEV", "In upper case.")
    adae.derive("ASEVN", adae["ASEV"].map(_SEVERITIES).astype(float), "ASEV", "1 MILD, 2 MODERATE, 3 SEVERE.")
    adae.note("AESEV is not MILD, MODERATE or SEVERE, so ASEVN is null.", adae["ASEV"].notna() & adae["ASEVN"].isna())
    adae.derive("AREL", ae.text("AEREL"), "AE.AEREL", "Copied.")
    _add_first_occurrences(adae, ae)
    return adae


def _add_dates(adae: Analysis, starts: pd.DataFrame, ends: pd.DataFrame, settings: AdamSettings) -> None:
    start = impute(starts, settings.impute.event_start)
    start = not_after(not_before(start, adae["TRTSDTM"].mask(ends["latest"] < adae["TRTSDTM"])), ends["latest"])
    end = impute(ends, settings.impute.event_end)
    for limit in (end_of_day(adae["DTHDT"]), end_of_day(adae["EOSDT"])):
        end = not_after(end, limit.mask(limit < start["moment"]))
    end = not_before(end, start["moment"])
    rule = "A start that could be the first dose is not imputed to before it, unless the event ended before then."
    adae.derive_moment("AST", start, "AE.AESTDTC", f"{describe(settings.impute.event_start)} {rule}")
    rule = "An end that could be DTHDT or EOSDT is not imputed past it, nor to before the start."
    adae.derive_moment("AEN", end, "AE.AEENDTC", f"{describe(settings.impute.event_end)} {rule}")
    for prefix in ("AST", "AEN"):
        days = relative_day(adae[f"{prefix}DT"], adae["TRTSDT"])
        adae.derive(f"{prefix}DY", days, f"{prefix}DT, TRTSDT", "TRTSDT is day 1, and the day before it is day -1.")
    duration = days_spanned(adae["ASTDT"], adae["AENDT"])
    adae.derive("ADURN", duration, "ASTDT, AENDT", "AENDT - ASTDT + 1.")
    adae.derive("ADURU", flag(duration.notna()).replace("Y", "DAYS"), "ADURN", "DAYS.")
    adae.note("The event ends before it starts, so ADURN is null.", adae["AENDT"] < adae["ASTDT"])


def _add_emergence(
    adae: Analysis, starts: pd.DataFrame, ends: pd.DataFrame, dose: pd.DataFrame, settings: AdamSettings
) -> None:
    # What was collected decides, so that no choice of imputation can hide an event.
    began_before = starts["latest"] < dose["earliest"]
    ended_before = (ends["latest"] < dose["earliest"]) & ~(starts["earliest"] >= dose["earliest"])
    emergent = (adae["SAFFL"] == "Y") & ~began_before & ~ended_before
    rule = "Y for a dosed subject, unless the collected dates and times show that the event began before the first dose"
    if settings.emergence_days != "unlimited":
        last_dose = adae["TRTEDT"].mask((adae["TRTOPNFL"] == "Y") & (settings.open_exposure == "ignore"))
        emergent &= ~(day_of(starts["earliest"]) > last_dose + settings.emergence_days * DAY)
        rule += f", or more than {settings.emergence_days} days after TRTEDT"
        rule += " (which is no limit if TRTOPNFL is Y)" if settings.open_exposure == "ignore" else ""
    adae.derive("TRTEMFL", flag(emergent), "AE.AESTDTC, AE.AEENDTC, ADSL", f"{rule}.")
    undated = starts["earliest"].isna() | dose["earliest"].isna()
    adae.note("The event or the first dose has no date, so the event counts as treatment-emergent.", emergent & undated)


def _add_first_occurrences(adae: Analysis, ae: Domain) -> None:
    events = adae.frame[["USUBJID", "ASTDTM"]].assign(
        sequence=ae.number("AESEQ"),
        AEBODSYS=ae.text("AEBODSYS").fillna(ae.text("AESOC")),
        AEDECOD=ae.text("AEDECOD", "AOCCPFL is null"),
        worst=-adae["ASEVN"].fillna(pd.to_numeric(ae.text("AETOXGR"), errors="coerce")),
    )
    ordered = events[adae["TRTEMFL"] == "Y"].sort_values(["ASTDTM", "sequence"])
    first = "The subject's first treatment-emergent event, by ASTDTM and AESEQ"
    for variable, within in (("AOCCFL", []), ("AOCCSFL", ["AEBODSYS"]), ("AOCCPFL", ["AEBODSYS", "AEDECOD"])):
        coded = ordered.dropna(subset=within[-1:])
        rule = f"{first}, of each {' and '.join(within)}." if within else f"{first}."
        adae.derive(variable, flag(~coded.duplicated(["USUBJID", *within])), "TRTEMFL, ASTDTM", rule)
    worst = ordered.dropna(subset="worst").sort_values("worst", kind="stable")
    rule = f"{first}, of the highest ASEVN, or AETOXGR where there is none."
    adae.derive("AOCCIFL", flag(~worst.duplicated("USUBJID")), "TRTEMFL, ASEVN, ASTDTM", rule)
