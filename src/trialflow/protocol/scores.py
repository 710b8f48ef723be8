"""The five-dimension score. It measures the form of the output, and not its truth."""

from collections.abc import Iterable
from typing import Any, Literal

from trialflow.documents import Strict
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.standard_terms import has_terms, is_standard
from trialflow.protocol.usdm.checks import check_codes, reference_errors, schema_errors
from trialflow.protocol.usdm.model import Node
from trialflow.protocol.usdm.timeline import timeline_errors
from trialflow.protocol.values import Value, field_of, is_on_page, is_placeholder, is_supported
from trialflow.settings.protocol import ProtocolSettings

CAVEAT = "These scores measure the form of the output, not its truth. Check the values against their pages."

# Lacking any one of the heavy fields fails the default gate.
REQUIRED = {
    "metadata.title": 6,
    "metadata.identifiers": 1,
    "metadata.sponsor": 1,
    "metadata.study_type": 1,
    "design.model": 1,
    "design.planned_size": 1,
    "interventions.interventions": 1,
    "population.minimum_age": 1,
    "objectives.objectives": 6,
    "eligibility.inclusion": 6,
    "eligibility.exclusion": 6,
    "safety.serious_event_deadline": 1,
    "quality_management.monitoring": 1,
}
_MODULE_OF_CLASS = {
    "metadata": ("StudyTitle", "StudyIdentifier", "Organization", "StudyRole", "GovernanceDate", "Indication"),
    "design": ("StudyArm", "StudyEpoch", "StudyCell", "StudyElement", "InterventionalStudy", "ObservationalStudy"),
    "interventions": ("StudyIntervention", "Administra", "Duration"),
    "population": ("StudyDesignPopulation",),
    "objectives": ("Objective", "Endpoint", "Estimand", "IntercurrentEvent", "AnalysisPopulation"),
    "eligibility": ("EligibilityCriterion",),
    "schedule": ("Schedule", "Encounter", "Activity", "Timing", "Condition", "Procedure"),
}


class Scores(Strict):
    """Each is from 0 to 1, or None where there was nothing to check."""

    accuracy: float | None
    completeness: float | None
    compliance: float | None
    provenance: float | None
    terminology: float | None
    score: float
    failed: list[str]
    """The dimensions below their gates."""


class Quality(Strict):
    format: Literal[1] = 1
    caveat: str = CAVEAT
    passed: bool
    overall: Scores
    modules: dict[str, Scores]
    not_found: list[str]
    pages_without_text: list[int]
    failures: dict[str, str]
    problems: list[str]
    corrections: list[str]


class _Check(Strict):
    dimension: str
    path: str
    passed: bool
    problem: str
    weight: int = 1


def assess(
    document: Document,
    extraction: Extraction,
    usdm: Node,
    settings: ProtocolSettings,
    corrections: list[str],
    schedule: Schedule | None = None,
) -> Quality:
    checks = [check for path, value in extraction.values() for check in _value_checks(document, path, value)]
    checks += _schedule_checks(document, schedule) if schedule else []
    missing = extraction.not_found + ["schedule.tables"] * bool(schedule and not schedule.timepoints)
    checks += [
        _Check(dimension="completeness", path=path, passed=path not in missing, problem="not found", weight=weight)
        for path, weight in REQUIRED.items()
    ]
    codes = [
        _Check(dimension="terminology", path=name, passed=valid, problem="not a term of its codelist")
        for name, valid in check_codes(usdm).items()
    ]
    errors = schema_errors(usdm) + reference_errors(usdm) + timeline_errors(usdm)
    overall = _scores([*checks, *codes], len(errors), settings)
    if not any(extraction.values()):
        overall = Scores(**dict.fromkeys(dict(settings.gates), 0.0), score=0, failed=list(dict(settings.gates)))
    modules = {
        name: _scores(
            [check for check in checks if check.path.startswith(f"{name}.")],
            sum(error.startswith(_MODULE_OF_CLASS.get(name, ())) for error in errors),
            settings,
        )
        for name in (*extraction.modules, "schedule")
    }
    return Quality(
        passed=not overall.failed and not extraction.failures,
        overall=overall,
        modules=modules,
        not_found=missing,
        pages_without_text=extraction.pages_without_text,
        failures=extraction.failures,
        problems=[*(f"{check.path}: {check.problem}" for check in (*checks, *codes) if not check.passed), *errors],
        corrections=corrections,
    )


def _schedule_checks(document: Document, schedule: Schedule) -> Iterable[_Check]:
    parts: list[Any] = [*schedule.timepoints, *schedule.activities, *schedule.conditions]
    for each in parts:
        source = each.source
        found = bool(source and is_on_page(document, source.page, source.quote))
        yield _Check(dimension="provenance", path=f"schedule.{each.id}", passed=found, problem="no quote on its page")


def _value_checks(document: Document, path: str, value: Value) -> Iterable[_Check]:
    source, field = value.source, field_of(path)
    results = [("accuracy", not is_placeholder(value.text), "a placeholder")]
    if value.origin != "reviewer":  # A reviewer answers for an edit with a signature.
        results += [
            ("accuracy", bool(source and 1 <= source.page <= len(document.pages)), "no valid page"),
            ("accuracy", is_supported(value), "its quote does not support it"),
            ("provenance", bool(source and is_on_page(document, source.page, source.quote)), "no quote on its page"),
        ]
    if has_terms(field) and value.term:
        dimension = "accuracy" if field == "metadata.dates" else "terminology"
        results.append((dimension, is_standard(field, value.term), f"{value.term} is no standard term"))
    return (_Check(dimension=name, path=path, passed=passed, problem=problem) for name, passed, problem in results)


def _scores(checks: list[_Check], errors: int, settings: ProtocolSettings) -> Scores:
    found = {"compliance": max(1 - errors / 10, 0)}
    for dimension in {check.dimension for check in checks}:
        own = [check for check in checks if check.dimension == dimension]
        found[dimension] = sum(check.weight for check in own if check.passed) / sum(check.weight for check in own)
    weights = {name: weight for name, weight in settings.weights if name in found}
    return Scores(
        **{name: round(found[name], 4) if name in found else None for name, _ in settings.gates},
        score=round(sum(found[name] * weight for name, weight in weights.items()) / sum(weights.values()), 4),
        failed=[name for name, gate in settings.gates if name in found and found[name] < gate],
    )
