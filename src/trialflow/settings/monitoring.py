"""How sites are monitored. The built-in KRIs and QTLs are declared in monitoring/indicators.yaml."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialflow.settings.monitoring_indicators import Comparison, Kri, MonitoredRate, Positive, Qtl, Share
from trialflow.settings.section import Section

Weight = Annotated[float, Field(ge=0)]
Proportion = Annotated[float, Field(ge=0, le=1)]


class OperationalTable(Section):
    """`columns` goes from our name to the file's, and `values` from a column's spellings to ours."""

    file: str
    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy"] | None = None


class SignalSettings(Section):
    fdr: Share = 0.1
    min_effect: Weight = 0.4
    z: Positive = 3
    modified_z: Positive = 3.5
    grubbs_alpha: Share = 0.05
    isolation_score: Share = 0.7
    dbscan_fence: Positive = 3
    change: Positive = 0.4
    change_z: Weight = 3.5
    rare_weekday: Share = 0.02
    twin_distance: Positive = 0.2
    spike: Positive = 3
    bilirubin_spike: Positive = 2
    missing: Share = 0.05
    expected_share: Share = 0.8
    enrolment: Share = 0.8
    velocity_drop: Share = 0.4
    period_days: int = Field(default=28, ge=7, le=366)
    ewma_weight: Share = 0.3
    plausible: dict[str, tuple[float, float]] = Field(default_factory=dict)


class Enrolment(Section):
    target: int | None = Field(default=None, ge=1, le=1_000_000)
    due: datetime.date | None = None
    interval: Share = 0.9


class Endpoint(Section):
    measure: str
    visit: str


class MixedModel(Section):
    measure: str | None = None
    response: Literal["last", "mean", "repeated"] = "last"
    covariates: list[Literal["baseline", "day", "age", "sex", "country"]] = Field(
        default=["baseline", "day", "age", "sex"]
    )
    max_iterations: int = Field(default=200, ge=1, le=10_000)


class RiskWeights(Section):
    data_quality: Weight = 25
    enrolment: Weight = 20
    compliance: Weight = 25
    safety_reporting: Weight = 20
    monitoring_findings: Weight = 10


class RiskPart(Section):
    """A part's weight within its component, and the value at which its risk is full."""

    weight: Weight | None = None
    full_at: Positive | None = None


class RiskParts(Section):
    query_rate: RiskPart = RiskPart(weight=0.4, full_at=10)
    missing_share: RiskPart = RiskPart(weight=0.3, full_at=0.1)
    entry_lag: RiskPart = RiskPart(weight=0.3, full_at=14)
    enrolment_shortfall: RiskPart = RiskPart(weight=1, full_at=1)
    deviation_rate: RiskPart = RiskPart(weight=0.7, full_at=0.2)
    major_deviations: RiskPart = RiskPart(weight=0.3, full_at=5)
    hours_to_report: RiskPart = RiskPart(weight=0.6, full_at=72)
    unreported_saes: RiskPart = RiskPart(weight=0.4, full_at=3)
    major_findings: RiskPart = RiskPart(weight=0.5, full_at=3)
    minor_findings: RiskPart = RiskPart(weight=0.2, full_at=10)
    open_capas: RiskPart = RiskPart(weight=0.3, full_at=5)

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        for name in self.model_fields_set:
            given = getattr(self, name).model_dump(exclude_none=True)
            setattr(self, name, RiskParts.model_fields[name].default.model_copy(update=given))
        return self


class RiskSettings(Section):
    weights: RiskWeights = RiskWeights()
    parts: RiskParts = RiskParts()
    medium: Share = 0.3
    high: Share = 0.6
    trend_runs: int = Field(default=5, ge=3)
    steady_slope: Weight = 0.01

    @model_validator(mode="after")
    def _ordered_levels(self) -> Self:
        if self.medium >= self.high:
            raise ValueError("medium must be below high")
        return self


class Intensity(Section):
    plan: str
    on_site: Proportion
    central_review_days: int = Field(ge=1)
    source_verification: Proportion


class PlanSettings(Section):
    high: Intensity = Intensity(plan="intensive", on_site=0.5, central_review_days=7, source_verification=1)
    medium: Intensity = Intensity(plan="targeted", on_site=0.25, central_review_days=14, source_verification=0.5)
    low: Intensity = Intensity(plan="remote", on_site=0.1, central_review_days=30, source_verification=0.2)
    qtl_hours: int = Field(default=24, ge=1)
    kri_hours: int = Field(default=48, ge=1)
    non_compliance_hours: int = Field(default=168, ge=1)


class AdherenceSettings(Section):
    """Checks against the protocol. `visits` and `activities` are by the schedule's names."""

    check: bool = True
    grace_days: int = Field(default=14, ge=0)
    visits: dict[str, str] = Field(default_factory=dict)
    activities: dict[str, str] = Field(default_factory=dict)


class MonitoringSettings(Section):
    protocol: AdherenceSettings = AdherenceSettings()
    as_of: datetime.date | None = None
    unblinded: bool = False
    min_subjects: int = Field(default=3, ge=2)
    tables: dict[str, OperationalTable] = Field(default_factory=dict)
    method: Comparison = "exact"
    amber_fdr: Share = 0.2
    red_fdr: Share = 0.05
    kris: dict[str, Kri] = Field(default_factory=dict)
    qtls: dict[str, Qtl] = Field(default_factory=dict)
    rates: dict[str, MonitoredRate] = Field(default_factory=dict)
    primary_endpoint: Endpoint | None = None
    enrolment: Enrolment = Enrolment()
    signals: SignalSettings = SignalSettings()
    mixed_model: MixedModel = MixedModel()
    risk: RiskSettings = RiskSettings()
    plan: PlanSettings = PlanSettings()
