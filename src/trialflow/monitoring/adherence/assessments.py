"""Scheduled assessments that have no result, and procedures that came before consent."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.adherence.visits import Matched
from trialflow.monitoring.columns import column, day, days_between, text
from trialflow.monitoring.deviations import BEFORE_CONSENT, NOT_DONE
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
_SIZES = ("HEIGHT", "WEIGHT", "BMI", "WSTCIR")
_CATEGORIES = {"CHEM": r"\bchem", "HEMAT": r"\bha?emat", "URIN": r"urinalysis", "COAG": r"coagul"}


@dataclass(frozen=True)
class _Results:
    """The subjects' visits and days that have a result of one activity."""

    by_visit: pd.MultiIndex
    by_day: pd.MultiIndex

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
    return case.found(records.assign(visit=visit.name, description=description), NOT_DONE, False, activity.source)


def _results_of(case: Case, activity: Activity) -> _Results | None:
    stated = case.settings.activities.get(activity.name, "")
    domains = [stated.partition(".")[0]] if stated else activity.domains
    for domain in (each for each in domains if f"{each}TESTCD" in case.datasets.get(each, ())):
        frame = case.datasets[domain]
        known = expand_frame(frame.filter([f"{domain}{name}" for name in ("TESTCD", "TEST", "CAT")]).drop_duplicates())
        tests = stated.split(".")[1:] or (list(known.iloc[:, 0]) if stated else _tests_of(activity, domain, known))
        if tests:
            shown = ", ".join(sorted(set(tests)))
            case.matches.append(
                ("activity", activity.name, f"{domain}: {shown}", "By study.yaml." if stated else "By name.")
            )
            has_result = text(column(frame, f"{domain}ORRES")).notna() | column(frame, f"{domain}STRESC").notna()
            occasions = frame.filter(["USUBJID", "VISIT", f"{domain}DTC"])
            rows = expand_frame(occasions[frame[f"{domain}TESTCD"].isin(tests) & has_result].drop_duplicates())
            pairs = (text(column(rows, "VISIT")), day(column(rows, f"{domain}DTC")))
            return _Results(*(pd.MultiIndex.from_arrays([rows["USUBJID"], each]).dropna().unique() for each in pairs))
    is_finding = not activity.domains or any(each in (*_WHOLE_DOMAIN, "QS", "FT", "RE", "RS", "MB") for each in domains)
    if is_finding:
        why = f"No test of {' or '.join(domains)} in the data fits." if domains else "Its domain is not known."
        case.matches.append(("activity", activity.name, None, why))
    return None


def _tests_of(activity: Activity, domain: str, known: pd.DataFrame) -> list[str]:
    """The codes of the tests that the activity names, lists or has as its category. Any result among them will do."""
    name, codes = without_brackets(activity.name), known[f"{domain}TESTCD"]
    if re.search(_WHOLE_DOMAIN.get(domain, "(?!)"), activity.name if domain == "LB" else name, re.I):
        return [code for code in codes.dropna() if code not in _SIZES]
    wanted = {compact(each) for each in (*activity.tests, *re.split(r",|/| and |&", name))}
    wanted |= {code for each in wanted if (code := known_test(domain, each))}
    fits = codes.isin(wanted) | column(known, f"{domain}TEST").map(compact, na_action="ignore").isin(wanted)
    categories = column(known, f"{domain}CAT").fillna("").str.upper()
    for start in (start for start, words in _CATEGORIES.items() if re.search(words, activity.name, re.I)):
        fits |= categories.str.replace("HAEM", "HEM").str.contains(start)
    return list(codes[fits | categories.map(compact).isin(wanted - {""})].dropna())


def known_test(domain: str, name: str) -> str | None:
    """The code of a test that the spec builder knows by this name."""
    tests = load_domains(()).get(domain)
    spelled = ((code, (code, test.name, *test.spellings)) for code, test in tests.tests.items()) if tests else ()
    return next((code for code, spellings in spelled if compact(name) in map(compact, spellings)), None)


def consent_deviations(case: Case) -> Iterator[pd.DataFrame]:
    """One for each subject and day. Screen failures count too."""
    consent = next((a for a in case.protocol.schedule.activities if re.search("consent", a.name, re.I)), None)
    criterion = next((c for c in case.protocol.extraction.eligibility.inclusion if "consent" in c.text.lower()), None)
    parts = []
    for name, frame in case.datasets.items():
        if dated := f"{name}DTC" if f"{name}TESTCD" in frame else {"EX": "EXSTDTC", "SV": "SVSTDTC"}.get(name):
            was_done = column(frame, f"{name}STAT") != "NOT DONE"
            rows = expand_frame(frame.filter(["USUBJID", dated])[was_done].drop_duplicates())
            parts.append(pd.DataFrame({"subject": rows["USUBJID"], "date": day(column(rows, dated)), "domain": name}))
    if not parts or not case.subjects["consented_on"].count():
        case.matches.append(("activity", "Informed consent", None, "DM has no RFICDTC, or there are no procedures."))
        return
    done = pd.concat(parts, ignore_index=True)
    done["early"] = days_between(done["date"], done["subject"].map(case.subjects["consented_on"]))
    days = (
        done[done["early"] > 0]
        .drop_duplicates()
        .groupby(["subject", "date", "early"])["domain"]
        .agg(", ".join)
        .reset_index()
    )
    sentences = [f"{row.domain} is dated {row.early:.0f} day(s) before consent." for row in days.itertuples()]
    source = (consent.source if consent else None) or (criterion.source if criterion else None)
    yield case.found(days.assign(description=pd.array(sentences, dtype="str")), BEFORE_CONSENT, True, source)
