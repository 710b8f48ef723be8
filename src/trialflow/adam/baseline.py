"""Which finding is a subject's baseline."""

import pandas as pd

from trialflow.adam.dataset import Analysis, Domain
from trialflow.adam.dates import day_of
from trialflow.settings.adam import AdamSettings

RULES = {
    "up to first dose": "the last result on or before the day of first dose, but not one known to be later that day",
    "before first dose day": "the last result before the day of first dose",
    "sdtm flag": "the last result that SDTM flags in --LOBXFL, or in --BLFL if --LOBXFL is never set",
}
_TIME_UNKNOWN_BY = {"H": "86399s", "M": "3599s", "S": "59s"}


def first_dose(domain: Domain, adsl: Analysis) -> pd.DataFrame:
    """For each record, the `earliest` and `latest` moment that its subject's first dose can have had on TRTSDT."""
    slack = pd.to_timedelta(adsl["TRTSTMF"].map(_TIME_UNKNOWN_BY).fillna("0s"))
    # Only a time imputed to the end of its span has 59 seconds.
    earliest = adsl["TRTSDTM"] - slack.where(adsl["TRTSDTM"].dt.second == 59, pd.Timedelta(0))
    spans = pd.DataFrame({"earliest": earliest, "latest": earliest + slack})
    return spans.reindex(domain.text("USUBJID")).set_axis(domain.records.index)


def may_be_baseline(domain: Domain, spans: pd.DataFrame, dose: pd.DataFrame, settings: AdamSettings) -> pd.Series:
    if settings.baseline == "sdtm flag":
        flagged = domain.upper(f"{domain.name}LOBXFL") == "Y"
        return flagged if flagged.any() else domain.upper(f"{domain.name}BLFL", "there is no baseline") == "Y"
    earlier = spans["latest"] < day_of(dose["earliest"])
    if settings.baseline == "before first dose day":
        return earlier
    same_day = spans["date_flag"].isna() & (spans["earliest"] <= dose["latest"])
    return earlier | same_day & ~is_post_dose_timepoint(domain)


def is_post_dose_timepoint(domain: Domain) -> pd.Series:
    return domain.upper(f"{domain.name}TPT").str.contains(r"(?:POST|AFTER)[- ]?(?:FIRST )?(?:DOS|INFUSION|INJECTION)")


def is_last(domain: Domain, spans: pd.DataFrame, candidates: pd.Series, parameter: pd.Series) -> pd.Series:
    """Marks the latest candidate of each subject and parameter."""
    order = {
        "moment": spans["earliest"],
        "visit": domain.number("VISITNUM"),
        "timepoint": domain.number(f"{domain.name}TPTNUM"),
        "sequence": domain.number(f"{domain.name}SEQ"),
    }
    records = pd.DataFrame(order | {"subject": domain.text("USUBJID"), "parameter": parameter})[candidates]
    ordered = records.dropna(subset=["subject", "parameter"]).sort_values(list(order), na_position="first")
    last = ordered.drop_duplicates(["subject", "parameter"], keep="last")
    return candidates.index.to_series().isin(last.index)
