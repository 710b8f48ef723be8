"""From rows to the features of subjects, sites and studies. Null is unknown, and is never taken as zero."""

import numpy as np
import pandas as pd

from trialflow.quality.catalogue import FEATURES
from trialflow.quality.layouts import ENROLLED, QUERY_TYPES
from trialflow.quality.roster import most_common
from trialflow.quality.rows import MEASURES
from trialflow.quality.study_rows import StudyRows

_WAITS = {
    "sae_pending_count": "sae",
    "missing_visit_count": "visit",
    "missing_pages_count": "page",
    "listed_queries": "query",
}
_LONGEST = {"missing_visit_count": "max_days_outstanding", "missing_pages_count": "max_days_page_missing"}
_STAND_INS = {
    "open_queries": "listed_queries",
    "forms_verified": "listed_verified",
    "forms_awaiting_verification": "listed_awaiting_verification",
    "deviations_confirmed": "listed_deviations_confirmed",
    "deviations_proposed": "listed_deviations_proposed",
    "non_conformant_pages": "listed_non_conformant",
    "unsigned_forms": "listed_unsigned",
}
_DAYS_PER_MONTH = 365.25 / 12
Tallies = dict[str, np.ndarray]


def tally_lines(study: StudyRows, unacknowledged: np.ndarray) -> pd.DataFrame:
    """The study's lines with their counts. `unacknowledged` are the lines of fatal SAEs that still need a person."""
    lines, size = study.lines, len(study.lines)
    places = study.rows.groupby("feature").indices
    tallies: Tallies = {}
    for feature, part in MEASURES.items():
        own = study.rows[["line", "count", "days", "date"]].iloc[places.get(feature, [])]
        found = _tally(feature, own, size, study)
        tallies |= found if part in study.known else dict.fromkeys(found, np.full(size, np.nan))
    tallies["fatal_sae_unacknowledged"] = np.bincount(unacknowledged, minlength=size) + 0 * tallies["fatal_sae_count"]
    tallies |= _from_metrics(lines, tallies)
    enrolling = (tallies["enrolled"] > 0) & (study.as_of.day is not None)
    tallies["days_enrolling"] = np.where(enrolling, tallies["days_enrolling"], np.nan)
    described = lines[
        ["site", "subject", "country", "region", "subject_status", "in_edc_metrics", "file", "sheet", "row"]
    ]
    return pd.concat([described, pd.DataFrame(tallies, index=lines.index)], axis=1).assign(study=study.name)


def _tally(feature: str, rows: pd.DataFrame, size: int, study: StudyRows) -> Tallies:
    line, count, days = rows["line"].to_numpy(), rows["count"].to_numpy(), rows["days"].to_numpy()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(line, np.nan_to_num(values.astype(float)), size).astype(float)

    def largest(values: np.ndarray) -> np.ndarray:
        found = np.full(size, np.nan)
        np.fmax.at(found, line, values)
        return found

    none = total(np.ones(len(line))) == 0
    tallies = {feature: np.where(none | (total(~np.isnan(count)) > 0), total(count), np.nan)}
    if feature in _WAITS:
        tallies |= {f"{_WAITS[feature]}_days": total(days), f"{_WAITS[feature]}_dated": total(~np.isnan(days))}
    if feature in _LONGEST:
        tallies[_LONGEST[feature]] = np.where(none, 0, largest(days))
    if feature == "sae_pending_count":
        # Without an as-of day, the last event in the reports still proves that some are overdue.
        at_least = _days_until(max(study.as_of.latest.values(), default=None), rows["date"])
        tallies["sae_overdue_count"] = total(np.where(np.isnan(days), at_least, days) > study.settings.sae_overdue_days)
    if feature == "completed_visits":
        tallies["days_enrolling"] = largest(_days_until(study.as_of.day, rows["date"]))
    return tallies


def _days_until(day: pd.Timestamp | None, dates: pd.Series) -> np.ndarray:
    return np.full(len(dates), np.nan) if day is None else (day - dates).dt.days.to_numpy(float)


def _from_metrics(lines: pd.DataFrame, listed: Tallies) -> Tallies:
    """The columns of Subject Level Metrics. Where one is empty, the other columns or sheets that hold it stand in."""

    def summed(*names: str) -> pd.Series:
        return lines[list(names)].sum(axis=1, skipna=False)

    columns = {name: lines[name] for name in ("pages_entered", "expected_visits", *_STAND_INS) if name in lines}
    columns["open_queries"] = columns["open_queries"].fillna(summed(*QUERY_TYPES))
    by_age = summed("unsigned_45", "unsigned_90", "unsigned_longer")
    columns["unsigned_forms"] = summed("broken_signatures", "never_signed").fillna(by_age)
    tallies = {name: values.to_numpy(float) for name, values in columns.items()}
    for name, stand_in in _STAND_INS.items():
        tallies[name] = np.where(np.isnan(tallies[name]), listed[stand_in], tallies[name])

    # A share is taken over the subjects for whom both of its terms are known.
    tallies["verifiable"] = tallies["forms_verified"] + tallies["forms_awaiting_verification"]
    tallies["verified"] = tallies["forms_verified"] + 0 * tallies["verifiable"]
    tallies["pages_checked"] = tallies["pages_entered"] + 0 * tallies["non_conformant_pages"]
    tallies["pages_queried"] = tallies["pages_entered"] + 0 * tallies["open_queries"]
    status = lines["subject_status"]
    stated = status.isin([*ENROLLED, "Screen Failure", "Screening"])
    for name, terms in {"enrolled": ENROLLED, "discontinued": ["Discontinued"], "failed": ["Screen Failure"]}.items():
        tallies[name] = np.where(stated, status.isin(terms), np.nan)
    in_report, in_sdtm = listed["sae_pending_count"] + listed["sae_reviewed_count"], listed["sdtm_sae_count"]
    comparable = np.where(lines["subject"].notna(), 0 * (in_report + in_sdtm), np.nan)
    tallies["sae_in_both"] = comparable + ((in_report > 0) & (in_sdtm > 0))
    tallies["sae_in_either"] = comparable + ((in_report > 0) | (in_sdtm > 0))
    return tallies


def roll_up(lines: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The features of each site or study, indexed by `keys`."""
    groups = lines.groupby(keys)
    longest = [*_LONGEST.values(), "days_enrolling"]
    totals = groups[[name for name in lines.select_dtypes("float64") if name not in longest]].sum(min_count=1)
    for name in longest:
        totals[name] = groups[name].max()
    for count, name in _LONGEST.items():
        totals[name] = totals[name].mask((totals[count] > 0) & (totals[f"{_WAITS[count]}_dated"] == 0))
    features = pd.DataFrame({"subjects": groups["subject"].count(), **totals, **_rates(totals)})
    places = {name: most_common(lines, keys, name) for name in ("country", "region") if "site" in keys}
    return features.assign(**places).reindex(columns=[*places, "subjects", *FEATURES])


def _rates(totals: pd.DataFrame) -> dict[str, pd.Series]:
    def per_100(part: pd.Series, whole: pd.Series) -> pd.Series:
        return 100 * part / whole.where(whole > 0)

    def mean_wait(count: str) -> pd.Series:
        days, dated = totals[f"{_WAITS[count]}_days"], totals[f"{_WAITS[count]}_dated"]
        return (days / dated.where(dated > 0)).mask(totals[count] == 0, 0.0)

    pages, missing_pages = totals["pages_entered"], totals["missing_pages_count"]
    done, expected, late = totals["completed_visits"], totals["expected_visits"], totals["missing_visit_count"]
    coded = totals[["coded_meddra_count", "coded_whodd_count"]].sum(axis=1, min_count=1)
    uncoded = totals[["uncoded_meddra_count", "uncoded_whodd_count"]].sum(axis=1, min_count=1)
    overdue, undated = totals["sae_overdue_count"], totals["sae_pending_count"] > totals["sae_dated"]
    months = totals["days_enrolling"].where(totals["days_enrolling"] > 0) / _DAYS_PER_MONTH
    rates = {
        "sae_mean_age_days": mean_wait("sae_pending_count"),
        "sae_overdue_count": overdue.mask(undated & (overdue == 0)),
        "sae_agreement_pct": per_100(totals["sae_in_both"], totals["sae_in_either"]),
        "form_completion_pct": per_100(pages, pages + missing_pages),
        "missing_pages_pct": per_100(missing_pages, pages + missing_pages),
        "visit_completion_pct": per_100((expected - late).clip(lower=0), expected),
        "visit_adherence_pct": per_100(done, done + late),
        "visit_delay_days": mean_wait("missing_visit_count"),
        "open_queries_per_100_pages": per_100(totals["open_queries"], totals["pages_queried"]),
        "query_mean_age_days": mean_wait("listed_queries").mask(
            (totals["query_dated"] == 0) & (totals["open_queries"] > 0)
        ),
        "coded_pct": per_100(coded, coded + uncoded).mask(uncoded == 0, 100.0),
        "uncoded_terms": uncoded,
        "entry_lag_days": mean_wait("missing_pages_count"),
        "verified_pct": per_100(totals["verified"], totals["verifiable"]),
        "non_conformant_pct": per_100(totals["non_conformant_pages"], totals["pages_checked"]),
        "dropout_pct": per_100(totals["discontinued"], totals["enrolled"]),
        "screen_failure_pct": per_100(totals["failed"], totals["failed"] + totals["enrolled"]),
        "enrolment_per_month": totals["enrolled"] / months,
    }
    # The order of a sum must not decide on which side of a threshold it falls.
    return {name: values.round(9) for name, values in rates.items()}
