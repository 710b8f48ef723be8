"""Small trials, built without files or Prefect."""

import inspect
import io

import numpy as np
import pandas as pd

from trialflow.monitoring.kris import compute_kris
from trialflow.monitoring.trial import assemble_trial, type_frames
from trialflow.settings.monitoring import MonitoringSettings


def frame(text):
    return pd.read_csv(io.StringIO(inspect.cleandoc(text)), dtype=str)


def dm(*sizes, **columns):
    """Sites A, B, ... with subjects A1, A2, ..., each on study for the 100 days from 1 January 2024."""
    sites = np.repeat([chr(ord("A") + at) for at in range(len(sizes))], sizes)
    numbers = [number + 1 for size in sizes for number in range(size)]
    subjects = pd.DataFrame({"USUBJID": [f"{s}{n}" for s, n in zip(sites, numbers, strict=True)], "SITEID": sites})
    return subjects.assign(**{"RFSTDTC": "2024-01-01", "RFENDTC": "2024-04-09"} | columns)


def ae(subjects, **per_subject):
    """So many events for each subject of the named sites."""
    counts = subjects["SITEID"].map(per_subject).fillna(0).astype(int)
    return pd.DataFrame({"USUBJID": subjects["USUBJID"].repeat(counts), "AESER": "N"})


def ds(subjects, leaving, reason="WITHDRAWAL BY SUBJECT"):
    outcome = np.where(subjects["USUBJID"].isin(leaving), reason, "COMPLETED")
    return subjects[["USUBJID"]].assign(DSDECOD=outcome, DSCAT="DISPOSITION EVENT", DSSTDTC="2024-04-09")


def findings(subjects, domain, visits=5, seed=0, **tests):
    """Normal results every four weeks. Each test has a mean, an SD between subjects and one within."""
    rng = np.random.default_rng(seed)
    rows = subjects[["USUBJID"]].merge(pd.DataFrame({"VISITNUM": np.arange(1.0, visits + 1)}), how="cross")
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta((rows["VISITNUM"] - 1) * 28, unit="D")
    rows = rows.assign(VISIT="V" + rows["VISITNUM"].astype(int).astype(str), **{f"{domain}DTC": dates.astype(str)})
    parts = []
    for code, (mean, between, within) in tests.items():
        values = np.repeat(rng.normal(mean, between, len(subjects)), visits) + rng.normal(0, within, len(rows))
        parts.append(rows.assign(**{f"{domain}TESTCD": code, f"{domain}STRESN": values.round(1)}))
    return pd.concat(parts, ignore_index=True)


def trial(tables={}, settings={}, **datasets):  # noqa: B006
    return assemble_trial(type_frames(datasets), MonitoringSettings.model_validate(settings), tables)


def kri(made, name):
    results = compute_kris(made).results
    return results[results["kri"] == name].set_index("site")


def noted(notes, words):
    [note] = [note for note in notes if words in note.text]
    return note
