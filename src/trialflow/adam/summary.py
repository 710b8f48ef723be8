"""Counts by treatment, with which a statistician can see at once whether the datasets are plausible."""

import pandas as pd

from trialflow.adam.derive import Adam


def count_subjects(adam: Adam) -> dict[str, dict[str, dict[str, int]]]:
    """Numbers of subjects by table, row and treatment."""
    adsl = adam.datasets["ADSL"].frame
    dosed, status = adsl["SAFFL"] == "Y", adsl["EOSSTT"]
    disposition = {
        "Subjects": adsl["USUBJID"].notna(),
        "Intent to treat": adsl["ITTFL"] == "Y",
        "Completed the study": status == "COMPLETED",
        "Ongoing": status == "ONGOING",
        "Discontinued": status == "DISCONTINUED",
    }
    disposition |= {f"Reason: {why}": adsl["DCSREAS"] == why for why in adsl["DCSREAS"].value_counts().index[:20]}
    safety = {"Dosed": dosed, "With a date of death": dosed & adsl["DTHDT"].notna()}
    if adae := adam.datasets.get("ADAE"):
        emergent = adae.frame[adae["TRTEMFL"] == "Y"]
        safety["With a treatment-emergent event"] = adsl["USUBJID"].isin(emergent["USUBJID"])
        if "AESER" in emergent:
            serious = emergent.loc[emergent["AESER"].str.upper().isin(["Y", "YES"]), "USUBJID"]
            safety["With a serious treatment-emergent event"] = adsl["USUBJID"].isin(serious)
    if adlb := adam.datasets.get("ADLB"):
        safety["With a laboratory baseline"] = dosed & adsl["USUBJID"].isin(adlb["USUBJID"][adlb["ABLFL"] == "Y"])
    return {
        "Disposition, by planned treatment": _by(adsl["TRT01P"].fillna("No arm"), disposition),
        "Safety, by actual treatment": _by(adsl["TRT01A"].fillna("No arm")[dosed], safety),
    }


def _by(treatments: pd.Series, rows: dict[str, pd.Series]) -> dict[str, dict[str, int]]:
    return {
        name: {str(arm): int(n) for arm, n in holds.groupby(treatments).sum().items()} for name, holds in rows.items()
    }
