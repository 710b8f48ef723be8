"""Enrolled subjects whose own data settles an eligibility criterion against them.

A verdict is true, false or unknown. SDTM does not show that someone lacks a diagnosis, so only measures are evaluated.
"""

import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd

from trialflow.adam.adlb import CENSORED
from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.tree import Atom, Limit, Tree
from trialflow.eligibility.units import conversion
from trialflow.monitoring.adherence.assessments import known_test
from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.adherence.visits import Matched
from trialflow.monitoring.columns import column, day, days_between, number, spell, text
from trialflow.monitoring.deviations import INELIGIBLE
from trialflow.protocol.design import epoch_of
from trialflow.sdtm.builder.words import compact
from trialflow.tables.compact import expand_frame

_COMPARE = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}
# Where most of those enrolled break it, the criterion was misread, and no site is to blame.
_MOST_BREAKING = 0.5
_AFTER_SCREENING = r"(?i)baseline|randomi|pre-?dose|^day -?1$"
_SPECIMEN = r"(?i)^(fasting |serum |plasma |blood (?!pressure|urea)|total |body (?=weight))+"


def criterion_deviations(case: Case, visits: list[Matched]) -> Iterator[pd.DataFrame]:
    found = case.protocol.extraction.eligibility
    schedule = case.protocol.schedule
    is_screening = {visit.name: "SCREENING" in (epoch_of(visit.point, schedule) or "") for visit in visits}
    for kind, listed in (("Inclusion", found.inclusion), ("Exclusion", found.exclusion)):
        for place, criterion in enumerate(listed, 1):
            parsed, name = parse_criterion(criterion.text), f"{kind} criterion {criterion.number or place}"
            judge = _Judge(case, is_screening if "screening" in criterion.text.lower() else None)
            met = judge.verdict(parsed.tree)
            broken = (met == (kind == "Exclusion")).fillna(False)
            if not judge.values or parsed.cohort or re.search(r"(?i)cohort|\bpart \w\b|\barm\b", criterion.group or ""):
                continue
            if broken.sum() > max(2, _MOST_BREAKING * len(broken)):
                case.matches.append(
                    ("criterion", name, None, f"{broken.sum()} of {len(broken)} would break it, so it may be misread.")
                )
                continue
            case.matches.append(("criterion", name, ", ".join(judge.values), f"As: {parsed.tree}"))
            shown = [f"{term} " + values[broken].fillna("unknown") for term, values in judge.values.items()]
            verb = "is not met" if kind == "Inclusion" else "applies"
            records = case.enrolled.loc[broken, ["start"]].rename(columns={"start": "date"})
            records["description"] = f"{name} {verb}: " + reduce(lambda a, b: a + ", " + b, shown) + "."
            records["about"] = _called(kind, criterion.number or str(place), list(judge.values))
            records = records.join(judge.origin(kind == "Exclusion"))
            yield case.found(records.rename_axis("subject").reset_index(), INELIGIBLE, True, criterion.source)


def _called(kind: str, number: str, terms: list[str]) -> str:
    """A pattern for a site's own entry: it names this criterion or what it measures, or else no number at all."""
    digits = "".join(re.findall(r"\d+", number)[:1]).lstrip("0")
    named = [rf"{kind[:4].upper()}\D{{0,20}}0*{digits}\b", *(rf"\b{re.escape(term.upper())}\b" for term in terms)]
    return "|".join([*named, r"^\D*$"])


@dataclass
class _Judge:
    case: Case
    screening: dict[str, bool] | None
    """Whether each matched visit is one of screening, if the criterion is about screening."""
    values: dict[str, pd.Series] = field(default_factory=dict)
    """What was looked at, as text, by term."""
    evidence: list[pd.DataFrame] = field(default_factory=list)
    """For each measure and subject, whether it `holds`, and the `origin`, `record` and `variable` that say so."""

    def origin(self, holds: bool) -> pd.DataFrame:
        """For each subject, the first measure that has this verdict."""
        evidence = pd.concat(self.evidence).dropna(subset="holds")
        evidence = evidence.sort_values("holds", ascending=not holds, kind="stable")
        return evidence[~evidence.index.duplicated()].drop(columns="holds")

    def _noted(self, verdict: pd.Series, origin: str, variable: str, record: pd.Series | None = None) -> pd.Series:
        holds = verdict.astype("boolean").to_frame("holds")
        self.evidence.append(holds.assign(origin=origin, variable=variable, record=record).astype({"record": float}))
        return verdict

    def verdict(self, tree: Tree) -> pd.Series:
        if isinstance(tree, Atom):
            found = None if tree.doubts else self._atom(tree)
            return (
                (pd.Series(dtype="boolean") if found is None else found)
                .astype("boolean")
                .reindex(self.case.enrolled.index)
            )
        verdicts = [self.verdict(each) for each in tree.operands]
        if tree.operator in ("NOT", "EXCEPT"):
            return ~verdicts[0] if tree.operator == "NOT" else verdicts[0] & ~verdicts[1]
        return reduce(operator.and_ if tree.operator == "AND" else operator.or_, verdicts)

    def _atom(self, atom: Atom) -> pd.Series | None:
        people = self.case.enrolled
        if atom.category == "sex" and atom.term in ("male", "female"):
            self.values["sex"] = people["sex"]
            return self._noted((people["sex"] == atom.term[0].upper())[people["sex"].isin(["F", "M"])], "DM", "SEX")
        if (
            atom.category == "age"
            and atom.limits
            and all(each.unit.startswith("year") or not each.unit for each in atom.limits)
        ):
            return self._noted(self._age(atom), "DM", "AGE")
        if atom.category == "measurement" and atom.limits and (results := self._results(atom.term)) is not None:
            shown = results["sign"].fillna("") + spell(results["value"].round(4)) + " " + results["unit"].fillna("")
            self.values[atom.term] = shown.str.strip().reindex(people.index)
            verdict = reduce(operator.and_, (_meets(results, limit, atom.term) for limit in atom.limits))
            domain = next(iter(results["domain"]), "")
            return self._noted(verdict, domain, f"{domain}ORRES", results["record"])
        return None

    def _age(self, atom: Atom) -> pd.Series:
        """A birthday between consent and the start must not make a deviation."""
        people = self.case.enrolled
        dm = self.case.datasets["DM"].drop_duplicates("USUBJID").set_index("USUBJID").reindex(people.index)
        exact = days_between(day(column(dm, "BRTHDTC")), people["consented_on"] + pd.Timedelta(days=1)) // 365.25
        ages = [people["age"] // 1, exact.fillna(people["age"] // 1)]
        self.values["age"] = spell(ages[0])
        first, second = (
            reduce(operator.and_, (_COMPARE[each.comparator](age, each.value) for each in atom.limits)) for age in ages
        )
        return first[(first == second) & ages[0].notna()]

    def _results(self, term: str) -> pd.DataFrame | None:
        """Each subject's last result before the start: `value`, the `sign` of a bound, `unit`, `ULN` and `LLN`."""
        for domain in ("LB", "VS", "EG", "QS"):
            frame = self.case.datasets.get(domain)
            if frame is not None and f"{domain}TESTCD" in frame:
                names = {compact(each) for each in (term, re.sub(_SPECIMEN, "", term))}
                codes = {code for name in names if (code := known_test(domain, name))} | {
                    name.upper() for name in names
                }
                tests = column(frame, f"{domain}TEST")
                own = frame[f"{domain}TESTCD"].isin(codes) | tests.isin(
                    [t for t in tests.dropna().unique() if compact(t) in names]
                )
                urine = (
                    column(frame, f"{domain}SPEC").fillna(column(frame, f"{domain}CAT")).str.contains("URIN", na=False)
                )
                if (own := own & ~urine).any():
                    return self._last(domain, expand_frame(frame[own]))
        return self._body_mass() if compact(term).upper() in ("BMI", "BODYMASSINDEX") else None

    def _last(self, domain: str, rows: pd.DataFrame) -> pd.DataFrame:
        fields = {"value": "STRESN", "ULN": "STNRHI", "LLN": "STNRLO"}
        results = pd.DataFrame({name: number(column(rows, domain + suffix)) for name, suffix in fields.items()})
        results = results.assign(subject=rows["USUBJID"], unit=text(column(rows, f"{domain}STRESU")))
        censored = column(rows, f"{domain}STRESC")[results["value"].isna()].str.extract(CENSORED)
        results["value"] = results["value"].fillna(number(censored[1]))
        results = results.assign(sign=censored[0], record=number(column(rows, f"{domain}SEQ")))
        results["before"] = days_between(
            day(column(rows, f"{domain}DTC")), rows["USUBJID"].map(self.case.enrolled["start"])
        )
        in_time = results["before"] >= 0
        if self.screening is not None:
            # A retest counts, and a baseline sample that was drawn the day before dosing does not.
            visit = text(column(rows, "VISIT"))
            at_screening = visit.isin([name for name, screens in self.screening.items() if screens])
            at_screening |= visit.str.contains("screen", case=False)
            is_later = visit.isin(list(self.screening)) | visit.str.contains(_AFTER_SCREENING)
            in_time = at_screening & ~(results["before"] < 0) | ~is_later & (results["before"] >= 1)
        results = results[results["value"].notna() & in_time].fillna({"before": float("inf")})
        latest = results[results["before"] == results.groupby("subject")["before"].transform("min")]
        # Of several readings on that day, such as three of blood pressure, the mean.
        readings = latest.groupby("subject")
        last = readings.agg({"value": "mean"} | dict.fromkeys(["sign", "unit", "ULN", "LLN", "record"], "first"))
        return last[readings["sign"].nunique() < 2].assign(domain=domain)

    def _body_mass(self) -> pd.DataFrame | None:
        weight, height = self._results("weight"), self._results("height")
        if weight is None or height is None:
            return None
        value = (
            weight["value"].where(weight["unit"] == "kg") / (height["value"].where(height["unit"] == "cm") / 100) ** 2
        )
        exact = weight["sign"].isna() & height["sign"].isna()
        index = weight.assign(value=value.round(1).where(exact), unit="kg/m2", ULN=float("nan"), LLN=float("nan"))
        return index.dropna(subset="value")


def _meets(results: pd.DataFrame, limit: Limit, term: str) -> pd.Series:
    if limit.times:
        bound = results[limit.times] * limit.value
    else:
        units = results["unit"].fillna("")
        converted = {
            unit: convert(limit.value) for unit in units.unique() if (convert := conversion(limit.unit, unit, term))
        }
        bound = units.map(converted).astype(float)
    # A unit's conversion is rounded in the data, and must not carry a result across its limit.
    on_the_limit = (results["value"] - bound).abs() <= 1e-3 * bound.abs()
    value, sign = results["value"].mask(on_the_limit, bound), results["sign"]
    # A result such as >14 settles the matter only if every value that it allows does so alike.
    furthest = value.mask(sign.isin([">", ">="]), np.inf).mask(sign.isin(["<", "<="]), -np.inf)
    nearest = value.mask(sign.isin([">", "<"]), np.nextafter(value, furthest))
    verdict, at_furthest = (_COMPARE[limit.comparator](each, bound) for each in (nearest, furthest))
    unsettled = (verdict != at_furthest) | sign.notna() & (limit.comparator == "=")
    return verdict.astype("boolean").mask(bound.isna() | unsettled)
