"""ADLB: one record for each laboratory result, with its baseline, change and shift."""

import numpy as np
import pandas as pd

from trialflow.adam import baseline
from trialflow.adam.dataset import Analysis, Domain, add_subject_variables, flag, start_from
from trialflow.adam.dates import day_of, describe, impute, relative_day
from trialflow.adam.parameters import add_parameters
from trialflow.settings.adam import AdamSettings

CENSORED = r"^([<>]=?) *(-?[0-9]*\.?[0-9]+)$"
"""A result such as >500: its sign and its bound."""
# Unit conversion leaves noise in the last digits: 8.549999999999999 is not below a limit of 8.55.
_TOLERANCE = 1e-12


def derive_adlb(lb: Domain, adsl: Analysis, settings: AdamSettings) -> Analysis:
    adlb = start_from(lb, "ADLB", "Laboratory Analysis Dataset")
    add_subject_variables(adlb, adsl)
    spans, dose = lb.dates("LBDTC", "ADT is null"), baseline.first_dose(lb, adsl)
    adlb.derive_moment("A", impute(spans, settings.impute.lab), "LB.LBDTC", describe(settings.impute.lab))
    days = relative_day(adlb["ADT"], adlb["TRTSDT"])
    adlb.derive("ADY", days, "ADT, TRTSDT", "TRTSDT is day 1, and the day before it is day -1.")
    at_baseline_visit = _add_visits(adlb, lb, settings)
    _add_values(adlb, lb)
    add_parameters(adlb, lb, settings.parameter_by)
    _add_ranges(adlb, lb, settings)
    _add_baseline(adlb, lb, spans, baseline.may_be_baseline(lb, spans, dose, settings), settings)
    same_day = day_of(spans["earliest"]) == adlb["TRTSDT"]
    after_dose = (spans["earliest"] > dose["latest"]) | same_day & baseline.is_post_dose_timepoint(lb)
    _add_change(adlb, after_dose, lb.text("VISIT").notna() & ~at_baseline_visit, settings)
    on_treatment = after_dose & ~(day_of(spans["earliest"]) > adlb["TRTEDT"])
    rule = "Y if known to be after the first dose, and not after TRTEDT."
    adlb.derive("ONTRTFL", flag(on_treatment), "LB.LBDTC, ADSL", rule)
    return adlb


def _add_visits(adlb: Analysis, lb: Domain, settings: AdamSettings) -> pd.Series:
    """Returns which records are at a baseline visit."""
    visits = lb.text("VISIT", "AVISIT is null")
    at_baseline = visits.str.upper().str.startswith(tuple(start.upper() for start in settings.baseline_visits))
    rule = (
        f"Baseline if VISIT starts with {' or '.join(settings.baseline_visits) or 'nothing'}, else VISIT in title case."
    )
    adlb.derive("AVISIT", visits.str.title().mask(at_baseline, "Baseline"), "LB.VISIT", rule)
    adlb.derive("AVISITN", lb.number("VISITNUM").mask(at_baseline, 0), "LB.VISITNUM", "0 for Baseline, else VISITNUM.")
    return at_baseline


def _add_values(adlb: Analysis, lb: Domain) -> None:
    adlb.derive("AVAL", lb.number("LBSTRESN", "AVAL is null"), "LB.LBSTRESN", "Copied.")
    adlb.derive("AVALC", lb.text("LBSTRESC").where(adlb["AVAL"].isna()), "LB.LBSTRESC", "Copied where AVAL is null.")
    unstandardized = lb.text("LBORRES").notna() & adlb["AVAL"].isna() & adlb["AVALC"].isna()
    adlb.note("LBORRES has no standard result, so AVAL and AVALC are null.", unstandardized)
    adlb.note(
        "LBSTRESC is a number but LBSTRESN is missing, so AVAL is null.",
        adlb["AVALC"].str.fullmatch(r"-?[0-9]*\.?[0-9]+"),
    )


def _add_ranges(adlb: Analysis, lb: Domain, settings: AdamSettings) -> None:
    low, high = lb.number("LBSTNRLO", "ANRLO is null"), lb.number("LBSTNRHI", "ANRHI is null")
    adlb.derive("ANRLO", low, "LB.LBSTNRLO", "Copied.")
    adlb.derive("ANRHI", high, "LB.LBSTNRHI", "Copied.")
    computed, reported = _indicator(adlb["AVAL"], adlb["AVALC"], low, high), lb.upper("LBNRIND")
    rule = "LOW, NORMAL or HIGH against ANRLO and ANRHI, which are normal themselves."
    rule += " A result such as >500 counts if it settles that."
    indicator, rule = {
        "computed": (computed, rule),
        "computed or reported": (computed.fillna(reported), f"{rule} Otherwise LBNRIND."),
        "reported": (reported, "LBNRIND."),
    }[settings.range_indicator]
    adlb.derive("ANRIND", indicator, "AVAL, ANRLO, ANRHI, LB.LBNRIND", rule)
    is_lost = indicator.isna() & reported.notna() & (reported != "NORMAL")
    adlb.note("LBNRIND is not normal, but ANRIND cannot be computed. See adam.range_indicator.", is_lost)
    differs = indicator.notna() & reported.isin(["LOW", "NORMAL", "HIGH"]) & (indicator != reported)
    adlb.note("ANRIND differs from the laboratory's LBNRIND.", differs)
    adlb.note("ANRLO is above ANRHI, so ANRIND is not computed.", low > high)


def _indicator(value: pd.Series, text: pd.Series, low: pd.Series, high: pd.Series) -> pd.Series:
    censored = text.dropna().str.extract(CENSORED).reindex(value.index)
    sign, bound = censored[0], censored[1].astype(float)
    is_low = (
        _below(value, low) | (sign == "<=") & _below(bound, low) | (sign == "<") & low.notna() & ~_below(low, bound)
    )
    is_high = (
        _below(high, value) | (sign == ">=") & _below(high, bound) | (sign == ">") & high.notna() & ~_below(bound, high)
    )
    normal = pd.Series("NORMAL", value.index, dtype="str").where(value.notna() & (low.notna() | high.notna()))
    return normal.mask(is_low, "LOW").mask(is_high, "HIGH").mask(low > high)


def _below(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one < other) & ~np.isclose(one, other, rtol=_TOLERANCE, atol=0)


def _add_baseline(adlb: Analysis, lb: Domain, spans: pd.DataFrame, in_time: pd.Series, settings: AdamSettings) -> None:
    has_result = adlb["AVAL"].notna() | adlb["AVALC"].notna() & settings.baseline_text_results
    is_baseline = baseline.is_last(lb, spans, in_time & has_result, adlb["PARAMCD"])
    counted = "Text results count." if settings.baseline_text_results else "Only numeric results count."
    rule = f"For each subject and parameter, {baseline.RULES[settings.baseline]}. {counted}"
    rule += " Ties go by VISITNUM, LBTPTNUM and LBSEQ."
    adlb.derive("ABLFL", flag(is_baseline), "LB.LBDTC, ADSL.TRTSDTM", rule)
    keys = ["USUBJID", "PARAMCD"]
    at_baseline = adlb.frame.loc[is_baseline, [*keys, "AVAL", "AVALC", "ANRIND"]]
    beside = adlb.frame[keys].merge(at_baseline, how="left", on=keys).set_axis(adlb.frame.index)
    for variable, source in (("BASE", "AVAL"), ("BASEC", "AVALC"), ("BNRIND", "ANRIND")):
        adlb.derive(variable, beside[source], f"{source}, ABLFL", f"{source} of the baseline record.")
    missing = settings.missing_in_shift or None
    ends = [adlb[name].fillna(missing) if missing else adlb[name] for name in ("BNRIND", "ANRIND")]
    rule = f"BNRIND to ANRIND, with {missing} for a missing one." if missing else "BNRIND to ANRIND, if both are known."
    adlb.derive("SHIFT1", ends[0] + " to " + ends[1], "BNRIND, ANRIND", rule)
    adlb.note(
        "The result has no complete date, so it may not be placed before or after the first dose.",
        has_result & (spans["earliest"].isna() | spans["date_flag"].notna()),
    )


def _add_change(adlb: Analysis, after_dose: pd.Series, at_other_visit: pd.Series, settings: AdamSettings) -> None:
    counts, where = after_dose, "known to be after the first dose"
    if settings.change == "outside baseline visits":
        counts, where = after_dose | at_other_visit, f"{where} or at a visit other than Baseline"
    value, base = adlb["AVAL"], adlb["BASE"].where(adlb["BASE"] != 0)
    change = (value - adlb["BASE"]).where(counts)
    adlb.derive("CHG", change, "AVAL, BASE", f"AVAL - BASE, for records {where}.")
    adlb.derive("PCHG", change / base.abs() * 100, "CHG, BASE", "100 × CHG / |BASE|. Null if BASE is 0.")
    adlb.derive("R2BASE", value / base, "AVAL, BASE", "AVAL / BASE. Null if BASE is 0.")
