"""`privacy` in `study.yaml`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialflow.settings.section import Section

QuasiIdentifier = Literal["SEX", "AGE", "RACE", "REGION", "ETHNIC", "SITEID"]
Variable = Annotated[str, Field(pattern=r"^\w+\.\w+$")]
Bound = Annotated[float, Field(ge=-1e12, le=1e12)]


class PrivacySettings(Section):
    allow: list[str] = Field(default_factory=list)
    drop: list[str] = Field(default_factory=list)
    max_shift_days: int = Field(default=365, ge=30, le=3650)
    k: int = Field(default=5, ge=2)
    l: int = Field(default=3, ge=1)  # noqa: E741
    quasi_identifiers: list[QuasiIdentifier] = Field(default=["SEX", "AGE", "RACE", "REGION", "ETHNIC", "SITEID"])
    sensitive: list[Variable] | None = None
    noise: float = Field(default=0, ge=0, le=0.5)
    epsilon: float = Field(default=1, ge=0.001, le=100)
    budget: float = Field(default=5, gt=0, le=1000)
    terms: dict[Variable, Annotated[list[str], Field(min_length=1, max_length=1000)]] = Field(default_factory=dict)
    bounds: dict[Variable, tuple[Bound, Bound]] = Field(default={"DM.AGE": (0, 90)})

    @model_validator(mode="after")
    def _bounds_rise(self) -> Self:
        if wrong := [name for name, (low, high) in self.bounds.items() if low >= high]:
            raise ValueError(f"the bounds of {wrong[0]} must be [lowest, highest]")
        return self
