"""Scheduled assessments that have no result."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.adherence.visits import Matched
from trialflow.monitoring.columns import column, day, text
from trialflow.monitoring.deviations import NOT_DONE
from trialflow.protocol.schedule.activities import without_brackets
from trialflow.protocol.schedule.model import Activity
from trialflow.sdtm.builder.words import compact
from trialflow.standards.domains import load_domains
from trialflow.tables.compact import expand_frame

# Where most visits lack it, the data is incomplete or the match is wrong, and no site is to blame.
_MOST_LACKING = 0.5
_WHOLE_DOMAIN = {
    "VS": r"vital",
    "LB": r"^(clinical |safety )?lab(oratory|s)?( tests?| assessments?)?$",
    **dict.fromkeys(("EG", "PE", "PC", "IS"), "."),
}
_CALLED = {"LB": ("LABS", "LABORATORY", "LAB TEST", "BLOOD SAMPL"), "VS": ("VITAL",), "EG": ("ECG", "EKG")}
_SIZES = ("HEIGHT", "WEIGHT", "BMI", "WSTCIR")
_CATEGORIES = {"CHEM": r"\bchem", "HEMAT": r"\bha?emat", "URIN": r"urinalysis", "COAG": r"coagul"}


@dataclass(frozen=True)
class _Results:
    """The subjects' visits and days that have a result of one activity."""

    by_visit: pd.MultiIndex
    by_day: pd.MultiIndex
    names: list[str]
    """What a site may call it in its own log."""

    @property
    def first_day(self) -> pd.Series:
        return pd.Series(self.by_day.get_level_values(1)).groupby(self.by_day.get_level_values(0)).min()


def assessment_deviations(case: Case, visits: list[Matched]) -> Iterator[pd.DataFrame]:
    schedule, by_point = case.protocol.schedule, {each.point.id: each for each in visits}
    required = [each for each in schedule.occurrences if each.timepoint in by_point and schedule.is_required(each)]
    if unknown := sorted(case.settings.activities.keys() - {activity.name for activity in schedule.activities}):
        raise InputError(f"monitoring.protocol.activities has {unknown[0]}, which the schedule has not.")
    for activity in schedule.activities:
        own = [by_point[each.timepoint] for each in required if each.activity == activity.id]
        if own and (results := _results_of(case, activity)):
            yield from (
                found
                for visit in own
                if (found := _not_done(case, activity, visit, results, visit is own[0])) is not None
            )


def _not_done(case: Case, activity: Activity, visit: Matched, results: _Results, is_first: bool) -> pd.DataFrame | None:
    dates = visit.dates[~(visit.dates >= case.enrolled["left"].reindex(visit.dates.index))]
    done = pd.MultiIndex.from_arrays([dates.index, [visit.name] * len(dates)]).isin(results.by_visit)
    done |= pd.MultiIndex.from_arrays([dates.index, dates]).isin(results.by_day)
    if (visit.point.offset or 0) < 0:  # A screening test can be made up on any day until the start.
        done |= (
            results.first_day.reindex(dates.index) <= case.enrolled["start"].reindex(dates.index)
        ).to_numpy() & is_first
    if len(dates) > 2 and (~done).mean() > _MOST_LACKING:
        why = f"{(~done).sum()} of {len(dates)} visits lack it, so the data is taken as incomplete."
        case.matches.append(("activity at a visit", f"{activity.name} at {visit.name}", None, why))
        return None
    records = dates[~done].rename("date").rename_axis("subject").reset_index()
    description = f"{activity.name} is scheduled at {visit.name}, and has no result."
    about = "|".join(rf"\b{re.escape(name.upper())}" for name in results.names)
    records = records.assign(visit=visit.name, description=description, about=about)
    return case.found(records, NOT_DONE, False, activity.source)


def _results_of(case: Case, activity: Activity) -> _Results | None:
    stated = case.settings.activities.get(activity.name, "")
    domains = [stated.partition(".")[0]] if stated else activity.domains
    for domain in (each for each in domains if f"{each}TESTCD" in case.datasets.get(each, ())):
        frame = case.datasets[domain]
        known = expand_frame(frame.filter([f"{domain}{name}" for name in ("TESTCD", "TEST", "CAT")]).drop_duplicates())
        tests = stated.split(".")[1:] or (
            list(known.iloc[:, 0]) if stated else _tests_of(case, activity, domain, known)
        )
        if tests:
            shown = ", ".join(sorted(set(tests)))
            case.matches.append(
                ("activity", activity.name, f"{domain}: {shown}", "By study.yaml." if stated else "By name.")
            )
            has_result = text(column(frame, f"{domain}ORRES")).notna() | column(frame, f"{domain}STRESC").notna()
            occasions = frame.filter(["USUBJID", "VISIT", f"{domain}DTC"])
            rows = expand_frame(occasions[frame[f"{domain}TESTCD"].isin(tests) & has_result].drop_duplicates())
            pairs = (text(column(rows, "VISIT")), day(column(rows, f"{domain}DTC")))
            by_visit, by_day = (pd.MultiIndex.from_arrays([rows["USUBJID"], each]).dropna().unique() for each in pairs)
            names = column(known, f"{domain}TEST")[known[f"{domain}TESTCD"].isin(tests)].dropna()
            return _Results(
                by_visit, by_day, [without_brackets(activity.name), *tests, *names, *_CALLED.get(domain, ())]
            )
    is_finding = not activity.domains or any(each in (*_WHOLE_DOMAIN, "QS", "FT", "RE", "RS", "MB") for each in domains)
    if is_finding:
        why = f"No test of {' or '.join(domains)} in the data fits." if domains else "Its domain is not known."
        case.matches.append(("activity", activity.name, None, why))
    return None


def _tests_of(case: Case, activity: Activity, domain: str, known: pd.DataFrame) -> list[str]:
    """The codes of the tests that the activity names, lists or has as its category. Any result among them will do."""
    name, codes = without_brackets(activity.name), known[f"{domain}TESTCD"]
    if re.search(_WHOLE_DOMAIN.get(domain, "(?!)"), activity.name if domain == "LB" else name, re.I):
        return [code for code in codes.dropna() if code not in _SIZES]
    categories = column(known, f"{domain}CAT").fillna("").str.upper()
    of_category = categories.map(compact).isin(_names(activity, domain) - {""})
    for start in (start for start, words in _CATEGORIES.items() if re.search(words, activity.name, re.I)):
        of_category |= categories.str.replace("HAEM", "HEM").str.contains(start)
    # A test with a row of its own in the schedule does not show that its category's panel was done.
    for other in case.protocol.schedule.activities:
        if other is not activity and not other.tests and other.parent != activity.id:
            of_category &= ~_is_named(other, domain, known)
    return list(codes[_is_named(activity, domain, known) | of_category].dropna())


def _names(activity: Activity, domain: str) -> set[str]:
    names = {compact(each) for each in (*activity.tests, *re.split(r",|/| and |&", without_brackets(activity.name)))}
    return names | {code for each in names if (code := known_test(domain, each))}


def _is_named(activity: Activity, domain: str, known: pd.DataFrame) -> pd.Series:
    names, tests = _names(activity, domain), column(known, f"{domain}TEST")
    return known[f"{domain}TESTCD"].isin(names) | tests.map(compact, na_action="ignore").isin(names)


def known_test(domain: str, name: str) -> str | None:
    """The code of a test that the spec builder knows by this name."""
    tests = load_domains(()).get(domain)
    spelled = ((code, (code, test.name, *test.spellings)) for code, test in tests.tests.items()) if tests else ()
    return next((code for code, spellings in spelled if compact(name) in map(compact, spellings)), None)
