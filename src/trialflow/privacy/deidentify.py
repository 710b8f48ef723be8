"""The three levels that keep records: basic, intermediate and advanced."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.privacy import dates
from trialflow.privacy.anonymity import Anonymity, generalise, measure, sensitive_variables
from trialflow.privacy.keyed import Secrets
from trialflow.privacy.records import Change, Treatment, deidentify_dataset
from trialflow.privacy.scan import Hit, Scanner
from trialflow.privacy.variables import DATASETS_SHOWING_ARM, TRIAL_DESIGN
from trialflow.sdtm.typed import as_text
from trialflow.settings.privacy import PrivacySettings

Level = Literal["basic", "intermediate", "advanced", "research"]
_NOISE_DIGITS = 4


@dataclass(frozen=True)
class Exported:
    datasets: dict[str, pd.DataFrame]
    changes: list[Change] = field(default_factory=list)
    hits: list[Hit] = field(default_factory=list)
    anonymity: Anonymity | None = None
    smallest_group: int | None = None


def deidentify(
    source: dict[str, pd.DataFrame], level: Level, settings: PrivacySettings, secrets: Secrets, blinded: bool = False
) -> Exported:
    scanner = Scanner(_identifiers(source))
    treatment = Treatment(settings, secrets, scanner, level != "basic", blinded, _last_years(source))
    datasets = {}
    for name, frame in source.items():
        if blinded and name.removeprefix("SUPP") in DATASETS_SHOWING_ARM:
            treatment.note(name, "", "dataset dropped: it shows the arm", len(frame))
        elif (treated := deidentify_dataset(name, frame, treatment)).columns.empty:
            treatment.note(name, "", "dataset dropped: none of its variables is kept", len(frame))
        else:
            datasets[name] = treated
    measured = _make_anonymous(datasets, treatment) if level == "advanced" else None
    if settings.noise:
        for name in datasets:
            datasets[name] = _with_noise(name, datasets[name], treatment)
    smallest = measured.smallest_group if measured else _smallest_group(datasets.get("DM"), settings)
    return Exported(datasets, treatment.changes, treatment.hits, measured, smallest)


def require_dm(datasets: dict[str, pd.DataFrame], level: Level) -> pd.DataFrame:
    if "USUBJID" not in datasets.get("DM", ()) or not datasets["DM"]["USUBJID"].count():
        raise InputError(
            f"the level {level} counts subjects, and there is no DM with USUBJID.", "Add DM to the folder."
        )
    return datasets["DM"]


def _identifiers(source: dict[str, pd.DataFrame]) -> set[str]:
    columns = (frame[name] for frame in source.values() for name in ("USUBJID", "SUBJID", "INVNAM") if name in frame)
    return {value.strip() for column in columns for value in as_text(column).dropna().unique().tolist()}


def _last_years(source: dict[str, pd.DataFrame]) -> pd.Series:
    latest = []
    for frame in (frame for frame in source.values() if "USUBJID" in frame):
        if years := [dates.year_numbers(as_text(frame[name])) for name in frame if str(name).endswith("DTC")]:
            latest.append(pd.Series(np.fmax.reduce(years), index=frame.index).groupby(frame["USUBJID"]).max())
    return pd.concat(latest).groupby(level=0).max() if latest else pd.Series(dtype=float)


def _make_anonymous(datasets: dict[str, pd.DataFrame], treatment: Treatment) -> Anonymity:
    settings, subjects = treatment.settings, require_dm(datasets, "advanced")["USUBJID"].dropna()
    for name, frame in list(datasets.items()):
        strangers = ~frame["USUBJID"].isin(subjects) if "USUBJID" in frame else pd.Series(True, index=frame.index)
        if name == "RELREC" and "USUBJID" in frame:  # A record without a subject relates whole datasets.
            strangers &= frame["USUBJID"].notna()
        if name not in TRIAL_DESIGN and strangers.any():
            treatment.note(name, "", "records suppressed: they are of no subject in DM", strangers)
            frame = frame[~strangers].reset_index(drop=True)
        elsewhere = [column for column in (*settings.quasi_identifiers, "AGETXT") if column in frame and name != "DM"]
        for column in elsewhere:
            treatment.note(name, column, "dropped: only DM holds quasi-identifiers", frame[column].notna())
        datasets[name] = frame.drop(columns=elsewhere)
    sensitive = sensitive_variables(datasets, settings)
    datasets["DM"] = generalise(datasets["DM"], sensitive, settings)
    measured = measure(datasets["DM"], sensitive, settings)
    for column, hidden in measured.hidden.items():
        done = "ages put in bands, or hidden as *" if column == "AGETXT" else "hidden as * where it is rare"
        treatment.note("DM", column, done, hidden)
    return measured


def _smallest_group(dm: pd.DataFrame | None, settings: PrivacySettings) -> int | None:
    named = [c for c in (*settings.quasi_identifiers, "AGETXT", "COUNTRY") if dm is not None and c in dm]
    if dm is None or dm.empty or not named or "USUBJID" not in dm:
        return None
    return int(dm.groupby(named, dropna=False)["USUBJID"].nunique().min())


def _with_noise(name: str, frame: pd.DataFrame, treatment: Treatment) -> pd.DataFrame:
    result, share = f"{name}STRESN", treatment.settings.noise
    if result not in frame or "USUBJID" not in frame:
        return frame
    keys = frame.filter(["USUBJID", f"{name}TESTCD", f"{name}SEQ", f"{name}DTC", result]).astype("str").fillna("")
    records = keys.iloc[:, 0].str.cat(keys.iloc[:, 1:], sep="|")
    noisy = (frame[result] * (1 + share * treatment.secrets.uniform(records))).map(f"{{:.{_NOISE_DIGITS}g}}".format)
    numbers, numeric = noisy.astype(float), frame[result].notna()
    treatment.note(name, result, f"multiplied by noise of up to {share:.1%}. {name}ORRES emptied", numeric)
    exact = {column: frame[column].mask(numeric) for column in (f"{name}ORRES", f"{name}COLSRT") if column in frame}
    text = {column: frame[column].mask(numeric, as_text(numbers)) for column in [f"{name}STRESC"] if column in frame}
    return frame.assign(**exact, **text, **{result: numbers})
