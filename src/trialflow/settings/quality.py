"""How a portfolio is scored. A mapping that is given here changes only the entries that it names."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from trialflow.settings.section import Section

Level = Literal["LOW", "MEDIUM", "HIGH", "CRITICAL"]
Dimension = Literal["safety", "completeness", "accuracy", "timeliness", "conformance", "consistency"]
Positive = Annotated[float, Field(gt=0, le=1e6)]
Percent = Annotated[float, Field(ge=0, le=100)]
Names = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]

ISSUE_WEIGHTS = {
    "sae_pending_count": 20.0,
    "uncoded_meddra_count": 15.0,
    "missing_visit_count": 12.0,
    "missing_pages_count": 10.0,
    "lab_issues_count": 10.0,
    "max_days_outstanding": 8.0,
    "max_days_page_missing": 6.0,
    "uncoded_whodd_count": 6.0,
    "edrr_open_issues": 5.0,
    "n_issue_types": 5.0,
    "inactivated_forms_count": 3.0,
}


class FeatureRule(Section):
    """The values from which a feature is MEDIUM, HIGH and CRITICAL. With none, it is only evidence."""

    medium: float | None = None
    high: float | None = None
    critical: float | None = None
    worse: Literal["higher", "lower"] = "higher"
    required: bool = False
    enough_to_vote: bool = False
    action: str = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        sign = 1 if self.worse == "higher" else -1
        given = [sign * value for value in (self.medium, self.high, self.critical) if value is not None]
        if any(later < earlier for earlier, later in pairwise(given)):
            raise ValueError(f"medium, high and critical must each be {self.worse} than the one before")
        return self


class AgentSettings(Section):
    weight: Positive
    dimension: Dimension
    features: dict[str, FeatureRule] = Field(min_length=1)


def _rule(medium: float, high: float, critical: float, action: str, required: bool = False) -> dict[str, Any]:
    levels = {"medium": medium, "high": high, "critical": critical}
    return levels | {"worse": "higher" if critical > medium else "lower", "required": required, "action": action}


def _any(action: str) -> dict[str, Any]:
    return {"critical": 1, "enough_to_vote": True, "action": action}


def _agent(weight: float, dimension: Dimension, **features: dict[str, Any]) -> dict[str, Any]:
    return {"weight": weight, "dimension": dimension, "features": features}


_AGENTS = {
    "safety": _agent(
        3.0,
        "safety",
        sae_mean_age_days=_rule(3, 7, 14, "Review the open SAE discrepancies, oldest first.", required=True),
        sae_overdue_count=_any("Escalate the overdue SAE discrepancies to the safety team."),
        fatal_sae_unacknowledged=_any("Have the medical monitor review each fatal SAE, then acknowledge its alert."),
    ),
    "completeness": _agent(
        1.5,
        "completeness",
        form_completion_pct=_rule(80, 65, 50, "Agree a date with the site for entering its backlog.", required=True),
        missing_pages_pct=_rule(10, 25, 40, "Send the site its list of missing pages."),
        visit_completion_pct=_rule(90, 75, 60, "Ask whether the overdue visits took place."),
    ),
    "query_quality": _agent(
        1.5,
        "timeliness",
        open_queries_per_100_pages=_rule(2, 5, 10, "Find the forms that cause most queries.", required=True),
        query_mean_age_days=_rule(14, 30, 60, "Chase the oldest queries with their owners."),
    ),
    "coding": _agent(
        1.2,
        "accuracy",
        coded_pct=_rule(95, 85, 70, "Code the waiting terms, adverse events first.", required=True),
        uncoded_terms={},
    ),
    "temporal_drift": _agent(
        1.2,
        "timeliness",
        entry_lag_days=_rule(7, 14, 30, "Remind the site of the time allowed for data entry.", required=True),
        entry_lag_rise_days=_rule(7, 14, 30, "Ask what has slowed data entry since the last reports."),
    ),
    "edc_quality": _agent(
        1.5,
        "conformance",
        verified_pct=_rule(80, 60, 40, "Plan a monitoring visit for source data verification.", required=True),
        non_conformant_pct=_rule(2, 5, 10, "Have the non-conformant pages corrected."),
    ),
    "stability": _agent(
        1.5,
        "consistency",
        visit_adherence_pct=_rule(90, 75, 60, "Review how visits are scheduled and followed up.", required=True),
        dropout_pct=_rule(20, 30, 40, "Review the reasons for discontinuation."),
    ),
}


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with the entries that `changes` names, at any depth. A blank changes nothing."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = merged(base[key], value)
        elif value is not None:
            result[key] = value
    return result


class LevelScores(Section):
    low: Percent
    medium: Percent
    high: Percent
    critical: Percent

    def of(self, level: Level) -> float:
        return getattr(self, level.lower())


class Bands(Section):
    green: Percent = 85
    amber: Percent = 65
    orange: Percent = 40


class ConsensusSettings(Section):
    medium: Percent = 40
    high: Percent = 65
    critical: Percent = 85
    minimum_votes: int = Field(default=3, ge=1)
    confident: float = Field(default=0.7, ge=0, le=1)


class RiskPercentiles(Section):
    subject_high: Percent = 90
    site_high: Percent = 85
    site_medium: Percent = 50


_DEFAULTS: dict[str, dict[str, Any]] = {
    "agents": _AGENTS,
    "issue_weights": ISSUE_WEIGHTS,
    "dimension_weights": {
        "safety": 35,
        "completeness": 20,
        "accuracy": 15,
        "timeliness": 15,
        "conformance": 10,
        "consistency": 5,
    },
    "risk_scores": {"low": 25, "medium": 50, "high": 75, "critical": 100},
    "dqi_scores": {"low": 90, "medium": 70, "high": 40, "critical": 20},
    "dqi_penalties": {"low": 0, "medium": 10, "high": 15, "critical": 20},
}


def _from_defaults() -> Any:
    return Field(default_factory=dict, validate_default=True)


class QualitySettings(Section):
    aliases: dict[str, Names] = Field(default_factory=dict)
    sheets: dict[str, Names] = Field(default_factory=dict)
    values: dict[str, Names] = Field(default_factory=dict)
    files: dict[str, Names] = Field(default_factory=dict)
    portfolio: str | None = None
    sdtm: str | None = None
    as_of: datetime.date | None = None
    planned_sites: int | None = Field(default=None, ge=1)
    sae_overdue_days: float = Field(default=15, ge=0)
    stale_days: float = Field(default=30, ge=0)
    mixed_date_days: float = Field(default=14, ge=0)

    agents: dict[str, AgentSettings] = _from_defaults()
    risk_scores: LevelScores = _from_defaults()
    consensus: ConsensusSettings = ConsensusSettings()
    dqi_scores: LevelScores = _from_defaults()
    dqi_penalties: LevelScores = _from_defaults()
    dimension_weights: dict[Dimension, Positive] = _from_defaults()
    bands: Bands = Bands()

    issue_weights: dict[str, Positive] = _from_defaults()
    reference_percentile: Percent = 95
    reference_minimum_values: int = Field(default=20, ge=1)
    references: dict[str, Positive] = Field(default_factory=dict)
    freeze_references: bool = False
    risk_percentiles: RiskPercentiles = RiskPercentiles()
    sensitivity_draws: int = Field(default=200, ge=10, le=5000)
    seed: int = Field(default=2024, ge=0, lt=2**32)

    @field_validator(*_DEFAULTS, mode="before")
    @classmethod
    def _over_defaults(cls, given: Any, field: Any) -> Any:
        return merged(_DEFAULTS[field.field_name], given) if isinstance(given, dict) else given

    @field_validator("issue_weights", "references")
    @classmethod
    def _issue_features(cls, given: dict[str, float]) -> dict[str, float]:
        if unknown := given.keys() - ISSUE_WEIGHTS.keys():
            raise ValueError(f"{min(unknown)} is not one of {', '.join(ISSUE_WEIGHTS)}")
        return given
