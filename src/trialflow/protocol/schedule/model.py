"""The schedule as it is understood: the schema of `schedule.json`."""

from typing import Any, Literal

from pydantic import Field

from trialflow.documents import Strict
from trialflow.protocol.values import Source

MAIN = "Main timeline"


class Timepoint(Strict):
    """One column, or one cycle of it. `offset` counts days from the anchor, which is study day 1."""

    id: str
    timeline: str = MAIN
    name: str
    aliases: list[str] = Field(default_factory=list)
    """Each name that it has in the header, such as `Visit 4` and `Week 2`."""
    kind: Literal["planned", "unscheduled", "discontinuation", "open-ended"] = "planned"
    epoch: str | None = None
    remote: bool = False
    timing: str = ""
    """As printed."""
    offset: float | None = None
    after: str | None = None
    """The time point from which `offset` counts, if that is not the anchor."""
    window: tuple[float, float] | None = None
    """The days allowed before and after."""
    window_text: str = ""
    window_source: Source | None = None
    time: str = ""
    """Within its day, as printed."""
    cycles: str = ""
    """As printed, until they are expanded."""
    source: Source | None = None


class Activity(Strict):
    id: str
    name: str
    parent: str | None = None
    domains: list[str] = Field(default_factory=list)
    tests: list[str] = Field(default_factory=list)
    alternatives: list[str] = Field(default_factory=list)
    specimen: dict[str, str] = Field(default_factory=dict)
    """`material`, `tube` and `volume`, as far as they are stated."""
    description: str = ""
    source: Source | None = None


class Time(Strict):
    """Pre-dose and the like have no `hours`."""

    label: str
    hours: float | None = None


class Occurrence(Strict):
    id: str
    activity: str
    timepoint: str
    text: str
    continuous: bool = False
    times: list[Time] = Field(default_factory=list)


class Condition(Strict):
    """It applies where its activities and time points meet. An empty list does not narrow it."""

    id: str
    text: str
    activities: list[str] = Field(default_factory=list)
    timepoints: list[str] = Field(default_factory=list)
    restricts: bool = False
    """Whether it can excuse the activity, as "if" and "only" do. Otherwise it is a note."""
    source: Source | None = None


class Change(Strict):
    """Sets fields of the object `target`, or adds `fields` as a new object, or replaces a time point by several."""

    action: Literal["set", "add activity", "add condition", "replace"] = "set"
    target: str
    fields: dict[str, Any] = Field(default_factory=dict)
    replacements: list[Timepoint] = Field(default_factory=list)
    reason: str
    confidence: float
    source: Source | None = None
    origin: Literal["rules", "model"] = "rules"


class Stage(Strict):
    number: int
    name: str
    applied: list[Change] = Field(default_factory=list)
    doubtful: list[Change] = Field(default_factory=list)
    findings: list[str] = Field(default_factory=list)


class Schedule(Strict):
    format: Literal[1] = 1
    timepoints: list[Timepoint] = Field(default_factory=list)
    activities: list[Activity] = Field(default_factory=list)
    occurrences: list[Occurrence] = Field(default_factory=list)
    conditions: list[Condition] = Field(default_factory=list)
    stages: list[Stage] = Field(default_factory=list)

    def is_required(self, occurrence: Occurrence) -> bool:
        """A plain mark, which no condition can excuse."""
        return not occurrence.continuous and not any(
            each.restricts
            and (each.activities or each.timepoints)
            and occurrence.activity in (each.activities or [occurrence.activity])
            and occurrence.timepoint in (each.timepoints or [occurrence.timepoint])
            for each in self.conditions
        )

    def apply(self, changes: list[Change]) -> None:
        parts: list[Any] = [*self.timepoints, *self.activities, *self.occurrences]
        known = {each.id: each for each in parts}
        for change in changes:
            if change.action == "add condition":
                self.conditions.append(Condition(id=change.target, source=change.source, **change.fields))
            elif change.action == "add activity":
                self.activities.append(Activity(id=change.target, source=change.source, **change.fields))
            elif change.action == "replace":
                self._replace(change.target, change.replacements)
            elif target := known.get(change.target):
                checked = type(target).model_validate(target.model_dump() | change.fields)
                for name in change.fields:
                    setattr(target, name, getattr(checked, name))

    def _replace(self, old: str, new: list[Timepoint]) -> None:
        self.timepoints = [each for point in self.timepoints for each in (new if point.id == old else [point])]
        moved = [each for each in self.occurrences if each.timepoint == old]
        self.occurrences = [each for each in self.occurrences if each.timepoint != old] + [
            each.model_copy(update={"id": f"{each.activity}@{point.id}", "timepoint": point.id})
            for point in new
            for each in moved
        ]
        for condition in (each for each in self.conditions if old in each.timepoints):
            condition.timepoints = [*(each for each in condition.timepoints if each != old), *(p.id for p in new)]
