"""The clean data that every layout starts from."""

from dataclasses import replace

import pandas as pd

from trialflow.study_data.dates import completed_years
from trialflow.study_data.expected import to_sdtm
from trialflow.study_data.simulation import simulate

YES_NO = {"Y": "Yes", "N": "No"}
ONE_ZERO = {"Y": "1", "N": "0"}
RACES = ["AMERICAN INDIAN OR ALASKA NATIVE", "ASIAN", "BLACK OR AFRICAN AMERICAN", "WHITE", "OTHER"]


def small_study(studyid, seed, *, us_units=None, screen_failures=True):
    """SDTM by domain. Columns in lower case hold what a form collects and SDTM's main variables do not."""
    truth = simulate(subjects=40, sites=3, seed=seed)
    subjects = truth.subjects if us_units is None else truth.subjects.assign(us_units=us_units)
    sdtm = to_sdtm(replace(truth, subjects=subjects))
    sdtm["DM"] = sdtm["DM"].join(subjects[["race", "second_race", "other_race"]])
    sdtm["DM"]["age_at_consent"] = completed_years(subjects["birth"], subjects["consent"])
    sdtm["MH"]["ongoing"] = truth.history["ongoing"].map({True: "Y", False: "N"})
    sdtm["EX"]["visit"] = truth.doses["visit"]
    for domain in ("AE", "CM"):
        sdtm[domain]["ongoing"] = sdtm[domain][f"{domain}ENDTC"].isna().map({True: "Y", False: "N"})
    for domain in ("LB", "VS"):
        converted = sdtm[domain][f"{domain}ORRESU"] != sdtm[domain][f"{domain}STRESU"]
        sdtm[domain].loc[converted, [f"{domain}STRESN", f"{domain}STRESU"]] = None
    included = subjects["subject"] if screen_failures else subjects.dropna(subset="arm")["subject"]
    return {domain: _identify(rows, studyid, included) for domain, rows in sdtm.items()}


def _identify(rows, studyid, included):
    parts = rows["USUBJID"].str.split("-")
    site, subject = parts.str[-2], parts.str[-1]
    rows = rows.assign(STUDYID=studyid, USUBJID=f"{studyid}-" + site + "-" + subject, site=site, subject=subject)
    rows["line"] = rows.groupby("subject").cumcount() + 1
    return rows[subject.isin(included)].reset_index(drop=True)


def has_race(dm, race):
    return (dm["race"] == race) | (dm["second_race"] == race)


def by_visit(findings, domain):
    """One row per visit, with each test's result under its code and its unit under CODE_unit."""
    keys = ["subject", "site", "STUDYID", "VISITNUM", "VISIT", f"{domain}DTC"]
    wide = findings.pivot(index=keys, columns=f"{domain}TESTCD", values=[f"{domain}ORRES", f"{domain}ORRESU"])
    return wide[f"{domain}ORRES"].join(wide[f"{domain}ORRESU"].add_suffix("_unit")).reset_index()


def end_of_study(ds):
    return ds[ds["DSCAT"] == "DISPOSITION EVENT"].reset_index(drop=True)


def form(keys, fields):
    return pd.DataFrame(keys | fields)


def expect(sdtm, common, **variables):
    """Keep the named domains and variables. `--` stands for the domain."""
    return {
        domain: sdtm[domain][f"{common} {names}".replace("--", domain).split()] for domain, names in variables.items()
    }
