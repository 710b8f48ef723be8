"""The research level: tables of counts and means under pure differential privacy, with a subject as the unit.

Every category and bound is fixed here or in the settings. One taken from the data would itself be a release.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.privacy.deidentify import require_dm
from trialflow.privacy.records import age_in_years
from trialflow.privacy.regions import REGIONS, region_of
from trialflow.sdtm.typed import as_text
from trialflow.settings.privacy import PrivacySettings

OTHER = "OTHER OR MISSING"
_RACES = [
    "AMERICAN INDIAN OR ALASKA NATIVE",
    "ASIAN",
    "BLACK OR AFRICAN AMERICAN",
    "NATIVE HAWAIIAN OR OTHER PACIFIC ISLANDER",
    "WHITE",
]
_AGES = {"0-17": 0, "18-44": 18, "45-64": 45, "65-74": 65, "75-89": 75, "90+": 90}
_EVENTS = ["NO EVENT", "ONLY NON-SERIOUS EVENTS", "A SERIOUS EVENT"]
# Sums are of whole numbers, which have no rounding errors to exploit: a value is a point from -_STEPS to _STEPS.
_STEPS = 10_000
_MOST_TERMS = 3


@dataclass(frozen=True)
class Query:
    """`scale` is that of the Laplace noise, in the result's own unit. `epsilon` is as OpenDP accounts for it."""

    name: str
    epsilon: float
    scale: float


def aggregate(
    source: dict[str, pd.DataFrame], settings: PrivacySettings, blinded: bool = False
) -> tuple[dict[str, pd.DataFrame], list[Query]]:
    dm = require_dm(source, "research").dropna(subset="USUBJID").drop_duplicates("USUBJID").set_index("USUBJID")
    tallies = _categories(source, dm, blinded)
    measures = {
        name.upper(): (_subject_means(source, dm, name.upper()), bounds) for name, bounds in settings.bounds.items()
    }
    mechanisms = _Mechanisms(_opendp(), settings.epsilon / (len(tallies) + len(settings.terms) + 2 * len(measures)), [])
    counts = [
        (name, category, count)
        for name, (values, categories) in tallies.items()
        for category, count in zip([*categories, OTHER], mechanisms.count(name, values, categories), strict=True)
    ]
    for name, terms in settings.terms.items():
        declared = list(dict.fromkeys(term.upper() for term in terms))
        most = min(_MOST_TERMS, len(declared))
        released = mechanisms.count(name.upper(), _subject_terms(source, dm, name.upper(), declared), declared, most)
        counts += [(name.upper(), term, count) for term, count in zip(declared, released[:-1], strict=True)]
    means = [(name, *mechanisms.mean(name, values, *bounds), *bounds) for name, (values, bounds) in measures.items()]
    tables = {"COUNTS": pd.DataFrame(counts, columns=["MEASURE", "CATEGORY", "SUBJECTS"])}
    if means:
        tables["MEANS"] = pd.DataFrame(means, columns=["MEASURE", "SUBJECTS", "MEAN", "LOWER", "UPPER"])
    return tables, mechanisms.queries


def _categories(
    source: dict[str, pd.DataFrame], dm: pd.DataFrame, blinded: bool
) -> dict[str, tuple[pd.Series, list[str]]]:
    """Each subject's one category in each tally. Which tallies there are depends on variables, never on records."""
    fixed = {"SEX": ["F", "M"], "RACE": _RACES, "ETHNIC": ["HISPANIC OR LATINO", "NOT HISPANIC OR LATINO"]}
    found = {name: (dm[name].str.upper(), categories) for name, categories in fixed.items() if name in dm}
    if "AGE" in dm:
        bands = pd.cut(age_in_years(dm), [*_AGES.values(), float("inf")], right=False, labels=list(_AGES))
        found["AGE"] = bands.astype("str"), list(_AGES)
    if "COUNTRY" in dm:
        found["REGION"] = dm["COUNTRY"].map(region_of, na_action="ignore"), list(REGIONS)
    if "ARM" in dm and "ARM" in source.get("TA", ()) and not blinded:  # TA is the protocol, and of no subject.
        found["ARM"] = dm["ARM"], sorted(set(source["TA"]["ARM"].dropna()) - {OTHER})
    if {"USUBJID", "AESER"} <= set(source.get("AE", ())):
        worst = (
            (source["AE"]["AESER"].eq("Y") + 1).groupby(source["AE"]["USUBJID"]).max().reindex(dm.index, fill_value=0)
        )
        found["ADVERSE EVENTS"] = worst.map(dict(enumerate(_EVENTS))), _EVENTS
    if "DTHFL" in dm:
        found["DEATH"] = (
            dm["DTHFL"].eq("Y").map({True: "DIED", False: "NO DEATH RECORDED"}),
            ["DIED", "NO DEATH RECORDED"],
        )
    return found


def _subject_terms(source: dict[str, pd.DataFrame], dm: pd.DataFrame, name: str, terms: list[str]) -> pd.Series:
    """Of the declared terms that each subject has, the first few in the order in which they were declared."""
    domain, variable = name.split(".")
    if not {"USUBJID", variable} <= set(source.get(domain, ())):
        raise InputError(f"privacy.terms names {name}, which is not in the data.", "Name one such as AE.AEDECOD.")
    places = {term: place for place, term in enumerate(terms)}
    pairs = pd.DataFrame({"subject": source[domain]["USUBJID"], "term": as_text(source[domain][variable]).str.upper()})
    pairs = pairs[pairs["subject"].isin(dm.index) & pairs["term"].isin(terms)].drop_duplicates()
    return pairs.sort_values("term", key=lambda each: each.map(places)).groupby("subject").head(_MOST_TERMS)["term"]


def _subject_means(source: dict[str, pd.DataFrame], dm: pd.DataFrame, name: str) -> pd.Series:
    domain, test = name.split(".")
    if name == "DM.AGE":
        return age_in_years(dm).dropna() if "AGE" in dm else pd.Series(dtype=float)
    if not {"USUBJID", f"{domain}TESTCD", f"{domain}STRESN"} <= set(source.get(domain, ())):
        raise InputError(
            f"privacy.bounds names {name}, but there is no {domain}STRESN.", "Name a test, as in VS.SYSBP."
        )
    records = source[domain][source[domain][f"{domain}TESTCD"] == test]
    return records[f"{domain}STRESN"].groupby(records["USUBJID"]).mean().reindex(dm.index).dropna()


@dataclass
class _Mechanisms:
    dp: ModuleType
    share: float
    queries: list[Query]

    def count(self, name: str, values: pd.Series, categories: list[str], most: int = 1) -> list[int]:
        """A subject has at most `most` of the values. The last count is of those in no category."""
        counting = self._subjects(str) >> self.dp.t.then_count_by_categories(categories, TOA="i64")
        return [
            max(0, count)
            for count in self._release(f"Subjects by {name}", counting, most=most)(values.fillna(OTHER).tolist())
        ]

    def mean(self, name: str, values: pd.Series, low: float, high: float) -> tuple[int, float | None]:
        middle, step = (low + high) / 2, (high - low) / 2 / _STEPS
        points = ((values.clip(low, high) - middle) / step).round().astype(int).tolist()
        summing = self._subjects("i64") >> self.dp.t.then_clamp((-_STEPS, _STEPS)) >> self.dp.t.then_sum()
        count = self._release(f"Subjects with {name}", self._subjects("i64") >> self.dp.t.then_count(TO="i64"))(points)
        total = self._release(f"Sum of {name}", summing, step)(points)
        return max(0, count), round(min(high, max(low, middle + step * total / count)), 4) if count > 0 else None

    def _subjects(self, kind: object) -> tuple:
        return self.dp.vector_domain(self.dp.atom_domain(T=kind)), self.dp.symmetric_distance()

    def _release(self, name: str, exact: Any, unit: float = 1, most: int = 1) -> Callable:
        def noisy(scale: float) -> Any:
            return exact >> self.dp.m.then_laplace(scale)

        scale = self.dp.binary_search_param(noisy, d_in=most, d_out=self.share)
        self.queries.append(Query(name, noisy(scale).map(most), scale * unit))
        return noisy(scale)


def _opendp() -> ModuleType:
    try:
        import opendp.prelude as dp
    except ImportError:
        raise InputError("the research level needs OpenDP.", "Install trialflow[privacy].") from None
    dp.enable_features("contrib")
    return dp
