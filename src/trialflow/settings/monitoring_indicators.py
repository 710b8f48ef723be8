"""How KRIs, quality tolerance limits and monitored rates are declared. The built-in ones use the same form."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from trialflow.settings.section import Section

Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Comparison = Literal["exact", "gsm", "poisson", "fisher"]


class Condition(Section):
    """What a column must hold. A bare value or list stands for `one_of`. Text is compared whatever its case."""

    one_of: list[str] | None = None
    none_of: list[str] | None = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    known: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_values(cls, content: Any) -> Any:
        return content if isinstance(content, dict) else {"one_of": content}

    @field_validator("one_of", "none_of", mode="before")
    @classmethod
    def _as_list(cls, values: Any) -> Any:
        return values and [str(value) for value in (values if isinstance(values, list) else [values])]


class Count(Section):
    """The rows of a table, the sum of one of its columns, or its distinct subjects or sites."""

    table: str
    where: dict[str, Condition] = Field(default_factory=dict)
    sum: str | None = None
    distinct: Literal["subject", "site"] | None = None
    population: Literal["enrolled", "screened"] = "enrolled"

    @model_validator(mode="after")
    def _one_way_to_count(self) -> Self:
        if self.sum and self.distinct:
            raise ValueError("give sum or distinct, not both")
        return self


class Ratio(Section):
    """Under a built-in name, only what differs needs giving."""

    enabled: bool = True
    label: str | None = None
    numerator: Count | None = None
    denominator: Count | None = None


class GsmRules(Section):
    """What holds only under gsm's own methods."""

    id: str | None = None
    thresholds: list[float] | None = None
    min_numerator: float = Field(default=0, ge=0)


class Kri(Ratio):
    type: Literal["rate", "binary"] = "rate"
    method: Comparison | Literal["identity", "limit"] | None = None
    direction: Literal["high", "low", "both"] = "high"
    thresholds: list[float] | None = None
    low: float | None = Field(default=None, ge=0)
    high: float | None = Field(default=None, ge=0)
    min_numerator: float = Field(default=0, ge=0)
    min_denominator: float = Field(default=0, ge=0)
    min_subjects: int | None = Field(default=None, ge=0)
    weights: dict[int, Annotated[float, Field(ge=0)]] = Field(default_factory=lambda: {1: 1.0, 2: 2.0})
    gsm: GsmRules = GsmRules()

    @field_validator("thresholds")
    @classmethod
    def _ascending(cls, thresholds: list[float] | None) -> list[float] | None:
        if thresholds is not None and (len(thresholds) not in (2, 4) or any(b <= a for a, b in pairwise(thresholds))):
            raise ValueError("give two or four numbers in ascending order, such as [2, 3] or [-3, -2, 2, 3]")
        return thresholds


class Qtl(Ratio):
    """Either fixed levels, or a historical rate from which the limit follows."""

    action_level: Share | None = None
    limit: Share | None = None
    historical_rate: Share | None = None


class MonitoredRate(Ratio):
    """A share of subjects with a beta prior. The boundaries are probabilities that it is above `threshold`."""

    prior: tuple[Positive, Positive] = (1, 1)
    threshold: Share | None = None
    warn_above: Share = 0.8
    stop_above: Share = 0.95
    reassured_below: Share = 0.05
    planned_subjects: int | None = Field(default=None, ge=1, le=1_000_000)

    @model_validator(mode="after")
    def _ordered_boundaries(self) -> Self:
        if not self.reassured_below < self.warn_above <= self.stop_above:
            raise ValueError("the boundaries must rise from reassured_below to warn_above to stop_above")
        return self
