"""A fictitious study in mid-course, and faults to plant at one of its sites: at least one for each detector."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from trialflow.monitoring.signals import detect_signals
from trialflow.monitoring.trial import assemble_trial, type_frames
from trialflow.settings.monitoring import MonitoringSettings
from trialflow.study_data.expected import to_sdtm
from trialflow.study_data.simulation import simulate

Study = dict[str, pd.DataFrame]
Fault = Callable[[Study, pd.Series, np.random.Generator], Study]
CUT = "2022-08-01"
DATES = {"AE": "AESTDTC", "DS": "DSSTDTC", "EX": "EXSTDTC", "LB": "LBDTC", "SV": "SVSTDTC", "VS": "VSDTC"}


def make_study(seed: int, sites: int = 16, subjects: int = 480, site_spread: float = 0) -> Study:
    """`site_spread` is the SD of honest differences between sites in every test, as a share of the test's own."""
    rng, sdtm = np.random.default_rng(seed), to_sdtm(simulate(subjects, sites, seed))
    dm = sdtm["DM"][sdtm["DM"]["RFICDTC"] <= CUT].copy()
    for name in ("RFSTDTC", "RFXSTDTC", "RFENDTC", "RFXENDTC", "RFPENDTC", "DTHDTC"):
        dm[name] = dm[name].where(dm[name] <= CUT)
    study = {"DM": dm} | {name: sdtm[name][sdtm[name][date] <= CUT] for name, date in DATES.items()}
    deviations = study["SV"].sample(frac=0.04, random_state=rng)
    study["DV"] = deviations[["USUBJID"]].assign(DVTERM="Out of window", DVSTDTC=deviations["SVSTDTC"])
    for name in ("LB", "VS") if site_spread else ():
        rows = study[name]
        values, tests = rows[f"{name}STRESN"], rows[f"{name}TESTCD"]
        group = rows.groupby([rows["USUBJID"].map(dm.set_index("USUBJID")["SITEID"]), tests]).ngroup()
        shift = rng.normal(0, site_spread, group.max() + 1)[group] * np.log(values).groupby(tests).transform("std")
        study[name] = rows.assign(**{f"{name}STRESN": values * np.exp(shift)})
    enrolled = dm.dropna(subset="RFSTDTC")["SITEID"].value_counts()
    return study | {"sites": enrolled.rename("target").rename_axis("site").reset_index().astype({"target": float})}


def signals(study: Study) -> pd.DataFrame:
    datasets = type_frames({name: frame for name, frame in study.items() if name != "sites"})
    return detect_signals(assemble_trial(datasets, MonitoringSettings(), {"sites": study["sites"]})).signals


def _rows(study: Study, domain: str, subjects: pd.Series, *tests: str) -> pd.DataFrame:
    rows = study[domain][study[domain]["USUBJID"].isin(subjects)]
    return rows[rows[f"{domain}TESTCD"].isin(tests)] if tests else rows


def _set(study: Study, domain: str, **columns: pd.Series) -> Study:
    frame = study[domain].copy()
    for name, values in columns.items():
        frame.loc[values.index, name] = values
    return study | {domain: frame}


def _without(study: Study, domain: str, rows: pd.DataFrame) -> Study:
    return study | {domain: study[domain].drop(rows.index)}


def wild_labs(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """3% of laboratory results are halved or doubled."""
    values = _rows(study, "LB", subjects)["LBSTRESN"].sample(frac=0.03, random_state=rng)
    return _set(study, "LB", LBSTRESN=values * rng.choice([0.5, 2], len(values)))


def rounded_lab(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """30% of ALT results are rounded to 5."""
    values = (_rows(study, "LB", subjects, "ALT")["LBSTRESN"].sample(frac=0.3, random_state=rng) / 5).round() * 5
    return _set(study, "LB", LBSTRESN=values, LBORRES=values.map("{:.0f}".format))


def biased_assay(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Creatinine reads 20% high."""
    return _set(study, "LB", LBSTRESN=_rows(study, "LB", subjects, "CREAT")["LBSTRESN"] * 1.2)


def steady_labs(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Laboratory results vary 25% less within subjects."""
    rows = _rows(study, "LB", subjects)
    mean = rows.groupby(["USUBJID", "LBTESTCD"])["LBSTRESN"].transform("mean")
    return _set(study, "LB", LBSTRESN=mean + 0.75 * (rows["LBSTRESN"] - mean))


def alike_subjects(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Subjects' mean cholesterol varies 75% less."""
    rows = _rows(study, "LB", subjects, "CHOL")
    mean = rows.groupby("USUBJID")["LBSTRESN"].transform("mean")
    return _set(study, "LB", LBSTRESN=rows["LBSTRESN"] * (mean.median() / mean) ** 0.75)


def linked_enzymes(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """AST is made up from ALT."""
    alt, ast = (_rows(study, "LB", subjects, test) for test in ("ALT", "AST"))
    made = alt["LBSTRESN"].to_numpy() * rng.normal(0.88, 0.04, len(alt))
    return _set(study, "LB", LBSTRESN=pd.Series(made, ast.index))


def unreported_events(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """70% of adverse events are not reported."""
    return _without(study, "AE", _rows(study, "AE", subjects).sample(frac=0.7, random_state=rng))


def copied_labs(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """10% of laboratory results are carried forward."""
    rows = _rows(study, "LB", subjects).sort_values("VISITNUM")
    kept = rows["LBSTRESN"].mask(rng.random(len(rows)) < 0.1)
    return _set(study, "LB", LBSTRESN=kept.groupby([rows["USUBJID"], rows["LBTESTCD"]]).ffill().dropna())


def cloned_subjects(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Three subjects get another's laboratory results, with 1% of noise."""
    rows = _rows(study, "LB", subjects)
    original, *clones = rows["USUBJID"].value_counts().index[:4]
    source = rows[rows["USUBJID"] == original].set_index(["LBTESTCD", "VISIT"])["LBSTRESN"].rename("copy")
    copies = rows[rows["USUBJID"].isin(clones)].join(source, on=["LBTESTCD", "VISIT"])["copy"].dropna()
    return _set(study, "LB", LBSTRESN=copies * rng.normal(1, 0.01, len(copies)))


def inverted_pressures(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """4% of diastolic pressures are 100 too high."""
    values = _rows(study, "VS", subjects, "DIABP")["VSSTRESN"].sample(frac=0.04, random_state=rng)
    return _set(study, "VS", VSSTRESN=values + 100)


def drifting_assay(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Haemoglobin drifts up by 10% a year."""
    rows = _rows(study, "LB", subjects, "HGB")
    dates = pd.to_datetime(rows["LBDTC"].str[:10])
    return _set(study, "LB", LBSTRESN=rows["LBSTRESN"] * (1 + 0.1 * (dates - dates.mean()).dt.days / 365))


def sunday_visits(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """25% of visits move to the Sunday before."""
    dates = pd.to_datetime(_rows(study, "SV", subjects)["SVSTDTC"]).sample(frac=0.25, random_state=rng)
    sundays = dates - pd.to_timedelta((dates.dt.day_of_week + 1) % 7, unit="D")
    return _set(study, "SV", SVSTDTC=sundays.dt.strftime("%Y-%m-%d"))


def liver_spikes(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """4% of ALT results are 4 times the upper limit."""
    rows = _rows(study, "LB", subjects, "ALT").sample(frac=0.04, random_state=rng)
    return _set(study, "LB", LBSTRESN=pd.Series(180.0, rows.index), LBORRES=pd.Series("180", rows.index))


def lost_labs(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """10% of laboratory results are missing."""
    return _without(study, "LB", _rows(study, "LB", subjects).sample(frac=0.1, random_state=rng))


def slow_enrolment(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Enrolment is 70% of the target."""
    sites = study["sites"]
    own = sites["site"].isin(_rows(study, "DM", subjects)["SITEID"])
    return _set(study, "sites", target=sites.loc[own, "target"] / 0.7)


def silent_site(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """No visit is entered for the last eight weeks."""
    since = f"{pd.Timestamp(CUT) - pd.Timedelta(weeks=8):%Y-%m-%d}"
    for domain in ("SV", "LB", "VS"):
        rows = _rows(study, domain, subjects)
        study = _without(study, domain, rows[rows[DATES[domain]] > since])
    return study


def young_subjects(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Subjects are 10 years younger."""
    return _set(study, "DM", AGE=_rows(study, "DM", subjects)["AGE"] - 10)


def many_deviations(study: Study, subjects: pd.Series, rng: np.random.Generator) -> Study:
    """Deviations are 4 times as frequent."""
    visits = _rows(study, "SV", subjects).sample(frac=0.12, random_state=rng)
    added = visits[["USUBJID"]].assign(DVTERM="Sample not taken", DVSTDTC=visits["SVSTDTC"])
    return study | {"DV": pd.concat([study["DV"], added], ignore_index=True)}


FAULTS: dict[str, list[Fault]] = {
    "outliers": [wild_labs],
    "digit_preference": [rounded_lab],
    "site_effect": [biased_assay, steady_labs, alike_subjects, linked_enzymes],
    "event_reporting": [unreported_events],
    "duplicates": [copied_labs, cloned_subjects],
    "consistency": [inverted_pressures],
    "temporal": [drifting_assay, sunday_visits],
    "lab_spike": [liver_spikes],
    "missing_data": [lost_labs],
    "enrolment_lag": [slow_enrolment],
    "velocity_drop": [silent_site],
    "demographic_skew": [young_subjects],
    "protocol_deviation": [many_deviations],
}
