"""The conventions of the analysis datasets."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from trialflow.settings.section import Section

Days = Annotated[int, Field(ge=0, le=36_500)]


class Imputation(Section):
    """How a partial date is completed. A date with no year is never imputed."""

    parts: Literal["none", "day", "month and day"] = "month and day"
    to: Literal["first", "middle", "last"] = "first"


class EndImputation(Imputation):
    to: Literal["first", "middle", "last"] = "last"


class LabImputation(Imputation):
    parts: Literal["none", "day", "month and day"] = "none"


class ImputeSettings(Section):
    exposure_start: Imputation = Imputation()
    exposure_end: EndImputation = EndImputation()
    event_start: Imputation = Imputation()
    event_end: EndImputation = EndImputation()
    death: Imputation = Imputation()
    lab: LabImputation = LabImputation()


class AdamSettings(Section):
    placebo: list[str] = Field(default_factory=lambda: ["PLACEBO", "VEHICLE", "SHAM"])
    open_exposure: Literal["ignore", "start date"] = "ignore"
    itt: Literal["randomized or assigned", "randomized"] = "randomized or assigned"
    end_of_study: dict[Literal["DSCAT", "DSSCAT", "EPOCH", "VISIT"], list[str]] = Field(default_factory=dict)
    age_groups: list[Annotated[int, Field(gt=0, lt=150)]] = Field(default_factory=lambda: [18, 65], min_length=1)
    impute: ImputeSettings = ImputeSettings()
    emergence_days: Days | Literal["unlimited"] = 30
    baseline: Literal["up to first dose", "before first dose day", "sdtm flag"] = "up to first dose"
    baseline_text_results: bool = False
    baseline_visits: list[str] = Field(default_factory=lambda: ["SCREEN", "BASELINE"])
    change: Literal["outside baseline visits", "after first dose"] = "outside baseline visits"
    parameter_by: list[Literal["LBCAT", "LBSCAT", "LBSPEC", "LBMETHOD", "LBFAST"]] = Field(default=["LBCAT", "LBSPEC"])
    range_indicator: Literal["computed", "computed or reported", "reported"] = "computed"
    missing_in_shift: str = Field(default="NULL", max_length=40)

    @field_validator("age_groups")
    @classmethod
    def _ascending(cls, ages: list[int]) -> list[int]:
        if any(later <= earlier for earlier, later in pairwise(ages)):
            raise ValueError("give the age at which each group starts, in ascending order")
        return ages
