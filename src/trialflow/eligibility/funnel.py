"""How many persons each criterion costs: the schema of `funnel.json`."""

import datetime
import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from trialflow.documents import Strict
from trialflow.eligibility import sql
from trialflow.eligibility.blocks import Planned, Status, Tier
from trialflow.eligibility.omop import Database
from trialflow.eligibility.queries import Planner
from trialflow.eligibility.tree import Atom, Kind, Limit, Tree
from trialflow.errors import InputError
from trialflow.settings.eligibility import EligibilitySettings

_TIERS = ("critical", "major", "minor")


class Step(Strict):
    """The counts are None when there is no database."""

    criterion: str
    status: Status
    removed: int | None = None
    remaining: int | None = None
    removed_alone: int | None = None
    """If it were the only criterion."""
    gained_without: int | None = None
    """Those whom no other criterion removes."""
    kind: Kind
    partial: bool
    tier: Tier
    cohort: str
    name: str
    text: str


class Relaxed(Strict):
    criterion: str
    term: str
    limit: str
    relaxed_to: str
    eligible: int
    gained: int


class Site(Strict):
    care_site_id: int | None
    name: str
    persons: int
    eligible: int


class Estimate(Strict):
    population: int
    eligible: int
    low: int
    high: int
    confidence: float


class Funnel(Strict):
    format: Literal[1] = 1
    as_of: datetime.date
    database: str | None = None
    persons: int | None = None
    eligible: int | None = None
    steps: list[Step]
    key_criteria: list[str] = Field(default_factory=list)
    relaxed: list[Relaxed] = Field(default_factory=list)
    sites: list[Site] = Field(default_factory=list)
    cohorts: dict[str, int] = Field(default_factory=dict)
    estimate: Estimate | None = None
    notes: list[str] = Field(default_factory=list)

    @property
    def queried(self) -> int:
        return sum(step.status == "QUERYABLE" for step in self.steps)

    @property
    def is_upper_bound(self) -> bool:
        return any(step.partial or step.status != "QUERYABLE" for step in self.steps)


def build_funnel(planned: list[Planned], planner: Planner) -> Funnel:
    shown = set(Step.model_fields)
    steps = [Step(criterion=each.block.id, **each.block.model_dump(include=shown)) for each in planned]
    funnel, settings = Funnel(as_of=planner.as_of, steps=steps), planner.settings
    cohorts = sorted({step.cohort for step in steps} - {""})
    if settings.cohort and settings.cohort.lower() not in map(str.lower, cohorts):
        raise InputError(f"no criterion is for {settings.cohort}.", f"The cohorts are: {', '.join(cohorts) or 'none'}.")
    if planner.database:
        _count(funnel, planned, planner, planner.database)
    ranked = sorted(steps, key=lambda step: (-(step.removed_alone or 0), _TIERS.index(step.tier)))
    funnel.key_criteria = [step.criterion for step in ranked if step.status != "NOT_APPLICABLE"][
        : settings.key_criteria
    ]
    return funnel


def _count(funnel: Funnel, planned: list[Planned], planner: Planner, database: Database) -> None:
    persons, funnel.notes = _persons(database, planner)
    ids, settings = pd.Index(persons.person_id), planner.settings
    failing = {each.block.id: _failing(database, ids, each.block.sql, each.block.kind) for each in planned}
    applied = [each for each in planned if each.block.cohort.lower() in ("", (settings.cohort or "").lower())]
    failures = sum((failing[each.block.id] for each in applied), np.zeros(len(ids), np.int16))
    remaining = np.ones(len(ids), bool)
    for step, each in zip(funnel.steps, planned, strict=True):
        fails = failing[step.criterion] & any(each is other for other in applied)
        step.removed, remaining = int((remaining & fails).sum()), remaining & ~fails
        step.remaining, step.removed_alone = int(remaining.sum()), int(failing[step.criterion].sum())
        step.gained_without = int((fails & (failures == 1)).sum())
    funnel.database, funnel.persons, funnel.eligible = database.name, len(ids), int(remaining.sum())
    for each in applied:
        funnel.relaxed += _relaxed(each, ids[failures == failing[each.block.id]], funnel.eligible, planner, database)
    for cohort in sorted({step.cohort for step in funnel.steps} - {""}):
        own = [failing[step.criterion] for step in funnel.steps if step.cohort in ("", cohort)]
        funnel.cohorts[cohort] = int((~np.any(own, axis=0)).sum())
    if len(applied) < len(planned):
        funnel.notes.append("Criteria for a single cohort remove nobody from the funnel unless that cohort is chosen.")
    funnel.sites = _sites(database, persons.assign(eligible=remaining))
    funnel.estimate = _estimate(funnel.eligible, len(ids), settings)


def _persons(database: Database, planner: Planner) -> tuple[pd.DataFrame, list[str]]:
    site = "care_site_id" if "care_site_id" in database.columns("person") else "NULL AS care_site_id"
    rows = database.frame(f"SELECT person_id, {site} FROM person")
    if rows.person_id.isna().any() or rows.person_id.duplicated().any():
        raise InputError("person_id is blank or repeated in person.", "Give each person one row.", file=database.name)
    if "death_date" not in database.columns("death"):
        return rows, ["There are no dates of death, so the dead are counted."] if planner.settings.living_only else []
    deaths = database.frame(f"SELECT person_id FROM death WHERE CAST(death_date AS DATE) <= {sql.date(planner.as_of)}")
    dead = rows.person_id.isin(deaths.person_id)
    if planner.settings.living_only:
        return rows[~dead], [f"Persons who had died and are left out: {dead.sum():,}."]
    note = f"Persons who had died and are counted: {dead.sum():,}. eligibility.living_only leaves them out."
    return rows, [note] if dead.any() else []


def _failing(database: Database, ids: pd.Index, query: str | None, kind: Kind) -> np.ndarray:
    if not query:
        return np.zeros(len(ids), bool)
    described = ids.isin(database.frame(query).person_id)
    return described if kind == "exclusion" else ~described


def _relaxed(
    planned: Planned, others: pd.Index, eligible: int, planner: Planner, database: Database
) -> Iterator[Relaxed]:
    """One threshold at a time. `others` are the persons who pass every other criterion."""
    if not planned.queried:
        return
    block, tree = planned.block, planned.queried.model_copy(deep=True)
    for atom, keeps in _sides(tree, block.kind == "inclusion"):
        stated = atom.limits
        for limit in (each for each in stated if each.comparator != "=" and each.value):
            for share in planner.settings.relax_by:
                moved = _moved(atom, limit, share if (limit.comparator[0] == "<") == keeps else -share)
                atom.limits = [moved if each is limit else each for each in stated]
                count = int((~_failing(database, others, planner.tree(tree), block.kind)).sum())
                change = {"limit": str(limit), "relaxed_to": str(moved), "eligible": count, "gained": count - eligible}
                yield Relaxed.model_validate({"criterion": block.id, "term": atom.term, **change})
        atom.limits = stated


def _sides(tree: Tree, keeps: bool) -> Iterator[tuple[Atom, bool]]:
    """Each atom, and whether meeting it helps a person to qualify."""
    if isinstance(tree, Atom):
        yield tree, keeps
        return
    for place, operand in enumerate(tree.operands):
        yield from _sides(operand, keeps != (tree.operator == "NOT" or (tree.operator == "EXCEPT" and place == 1)))


def _moved(atom: Atom, limit: Limit, share: float) -> Limit:
    value = limit.value + abs(limit.value) * share
    return limit.model_copy(update={"value": round(value) if atom.category == "age" else float(f"{value:.4g}")})


def _sites(database: Database, persons: pd.DataFrame) -> list[Site]:
    names = {}
    if "care_site_name" in database.columns("care_site"):
        listed = database.frame("SELECT care_site_id, care_site_name FROM care_site").dropna()
        names = dict(zip(map(int, listed.care_site_id), listed.care_site_name, strict=True))
    counts = persons.eligible.groupby(pd.to_numeric(persons.care_site_id).astype("Int64").fillna(0)).agg(
        ["size", "sum"]
    )
    sites = [
        Site(
            care_site_id=int(site) or None,
            name=names.get(site, f"Care site {site}") if site else "No care site",
            persons=int(size),
            eligible=int(eligible),
        )
        for site, size, eligible in counts.itertuples()
    ]
    return sorted(sites, key=lambda site: -site.eligible)


def _estimate(eligible: int, persons: int, settings: EligibilitySettings) -> Estimate | None:
    """Wilson's interval, which stays between 0 and 1 when few or none qualify."""
    if not (settings.population and persons):
        return None
    z, share = NormalDist().inv_cdf((1 + settings.confidence) / 2), eligible / persons
    centre = (eligible + z**2 / 2) / (persons + z**2)
    half = z * math.sqrt(eligible * (1 - share) + z**2 / 4) / (persons + z**2)
    middle, low, high = (round(each * settings.population) for each in (share, centre - half, centre + half))
    return Estimate(population=settings.population, eligible=middle, low=low, high=high, confidence=settings.confidence)
