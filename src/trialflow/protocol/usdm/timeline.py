"""The schedule in USDM: activities, encounters, timelines with their timings, and conditions."""

from collections.abc import Iterator
from itertools import pairwise

from trialflow.protocol.modules.design import epoch_of, epoch_order
from trialflow.protocol.schedule.model import MAIN, Activity, Schedule, Time, Timepoint
from trialflow.protocol.usdm.graph import Coded, Graph, chain, ids, xhtml
from trialflow.protocol.usdm.model import Node

_START = Coded("Start to Start")


def add_schedule(graph: Graph, schedule: Schedule, version: Node, design: Node) -> None:
    builder = _Builder(graph, schedule, version, design)
    design["activities"] = chain(list(builder.activities.values()))
    lines: dict[str, list[Timepoint]] = {}
    for point in schedule.timepoints:
        # A visit that may never happen is not a step on the way.
        apart = point.kind in ("unscheduled", "discontinuation") and any(
            p.kind == "planned" for p in schedule.timepoints
        )
        lines.setdefault(f"{point.name} ({point.id})" if apart else point.timeline, []).append(point)
    timelines = [builder.timeline(name, points) for name, points in lines.items()]
    design["scheduleTimelines"] = [*timelines, *builder.within_days()]
    for timeline in timelines[: not any(each["mainTimeline"] for each in timelines)]:
        timeline["mainTimeline"] = True
    design["encounters"] = chain(list(builder.encounters.values()))
    version["conditions"] = list(builder.conditions())


def duration(days: float) -> str:
    """ISO 8601, without a sign."""
    minutes = round(abs(days) * 1440)
    whole, hours, rest = minutes // 1440, minutes % 1440 // 60, minutes % 60
    time = f"{hours}H" * bool(hours) + f"{rest}M" * bool(rest)
    return "P" + f"{whole}D" * (bool(whole) or not time) + f"T{time}" * bool(time)


def timeline_errors(usdm: Node) -> list[str]:
    """USDM's rules on timelines that a schema cannot state."""
    timelines = [
        t for v in usdm["study"]["versions"] for d in v["studyDesigns"] for t in d.get("scheduleTimelines", [])
    ]
    errors = ["There must be exactly one main timeline."] * (
        bool(timelines) and sum(t["mainTimeline"] for t in timelines) != 1
    )
    for timeline in timelines:
        own, timings = set(ids(timeline["instances"])), timeline["timings"]
        ends = [(t["relativeFromScheduledInstanceId"], t.get("relativeToScheduledInstanceId")) for t in timings]
        rules = {
            "has no anchor": any(to in (None, start) for start, to in ends),
            "has no exit": any("timelineExitId" in instance for instance in timeline["instances"]),
            "starts outside itself": timeline["entryId"] in own,
            "has a timing that points outside it": all({start, to or start} <= own for start, to in ends),
            "has an instance with both or neither of a next one and an exit": all(
                ("defaultConditionId" in each) != ("timelineExitId" in each) for each in timeline["instances"]
            ),
        }
        errors += [f"{timeline['id']} {fault}." for fault, holds in rules.items() if not holds]
    return errors


class _Builder:
    def __init__(self, graph: Graph, schedule: Schedule, version: Node, design: Node) -> None:
        self.graph, self.schedule, self.version, self.design = graph, schedule, version, design
        version["bcSurrogates"] = []
        self.encounters: dict[tuple, Node] = {}
        self.instances: dict[str, Node] = {}
        self.activities = {each.id: self._activity(each) for each in schedule.activities}
        for each in (each for each in schedule.activities if each.parent):
            self.activities[str(each.parent)].setdefault("childIds", []).append(self.activities[each.id]["id"])
        self.epochs = self._epochs()

    def timeline(self, name: str, points: list[Timepoint]) -> Node:
        done: dict[str, list[str]] = {}
        for each in self.schedule.occurrences:
            done.setdefault(each.timepoint, []).append(self.activities[each.activity]["id"])
        for point in points:
            epoch = self.epochs.get(point.epoch or "")
            self.instances[point.id] = self.graph.new(
                "ScheduledActivityInstance",
                point.source,
                name=f"{point.name} ({point.id})",
                label=point.name,
                epochId=epoch and epoch["id"],
                activityIds=done.get(point.id, []),
                encounterId=None if point.timing.startswith(("Hour", "Minute")) else self._encounter(point)["id"],
            )
        condition = "The subject enters the study." if name == MAIN else f"As the protocol provides for {name}."
        return self._linked(
            name, condition, [self.instances[point.id] for point in points], list(self._timings(points))
        )

    def within_days(self) -> Iterator[Node]:
        """One timeline for each activity and list of times, entered at the visits that have it."""
        names, visits = {point.id: point.name for point in self.schedule.timepoints}, dict[tuple, list[str]]()
        for each in (each for each in self.schedule.occurrences if each.times):
            visits.setdefault((each.activity, *((time.label, time.hours) for time in each.times)), []).append(
                names[each.timepoint]
            )
        for number, ((activity, *times), at) in enumerate(visits.items(), 1):
            name = f"{self.activities[activity]['label']}, times {number}"
            yield self._day(
                name, f"At {'; '.join(at)}.", activity, [Time(label=label, hours=hours) for label, hours in times]
            )

    def conditions(self) -> Iterator[Node]:
        for each in self.schedule.conditions:
            activities = [self.activities[name]["id"] for name in each.activities]
            places = [self.instances[name]["id"] for name in each.timepoints if name in self.instances]
            if activities or places:
                yield self.graph.new(
                    "Condition",
                    each.source,
                    name=each.id,
                    text=xhtml(each.text),
                    contextIds=places,
                    appliesToIds=activities,
                )
            else:
                self.design.setdefault("notes", []).append(
                    self.graph.new("CommentAnnotation", each.source, text=each.text)
                )

    def _activity(self, activity: Activity) -> Node:
        tests = [
            self.graph.new("BiomedicalConceptSurrogate", name=f"{test} ({activity.id})", label=test)
            for test in activity.tests
        ]
        self.version["bcSurrogates"] += tests
        facts = [("sdtmDomain", each) for each in activity.domains] + [
            ("alternative", each) for each in activity.alternatives
        ]
        facts += [(f"specimen/{name}", value) for name, value in activity.specimen.items()]
        repeated = sum(other.name == activity.name for other in self.schedule.activities) > 1
        return self.graph.new(
            "Activity",
            activity.source,
            name=f"{activity.name} ({activity.id})" if repeated else activity.name,
            label=activity.name,
            description=activity.description or None,
            bcSurrogateIds=ids(tests),
            extensionAttributes=[self.graph.extension(name, valueString=value) for name, value in facts],
        )

    def _epochs(self) -> dict[str, Node]:
        """By term. One that only the schedule names joins the design's, in its place."""
        known = {term: node for node in self.design["epochs"] if (term := epoch_of(node["name"]))}
        for point in (point for point in self.schedule.timepoints if point.epoch and point.epoch not in known):
            term = str(point.epoch)
            known[term] = self.graph.new("StudyEpoch", point.source, name=term.capitalize(), type=Coded(term))
            place = sum(epoch_order(epoch_of(other["name"])) <= epoch_order(term) for other in self.design["epochs"])
            self.design["epochs"].insert(place, known[term])
        for node in self.design["epochs"]:
            node.pop("previousId", None)
            node.pop("nextId", None)
        chain(self.design["epochs"])
        return known

    def _encounter(self, point: Timepoint) -> Node:
        """Several times of one day are one visit."""
        key = (point.timeline, point.offset) if point.time and point.offset is not None else (point.id,)
        if key not in self.encounters:
            label = point.timing if len(key) > 1 else point.name
            repeated = any(other["label"] == label for other in self.encounters.values())
            self.encounters[key] = self.graph.new(
                "Encounter",
                point.source,
                name=f"{label} ({point.id})" if repeated else label,
                label=label,
                type=Coded("Visit"),
                contactModes=[Coded("TELEPHONE CALL")] if point.remote else [],
            )
        return self.encounters[key]

    def _timings(self, points: list[Timepoint]) -> Iterator[Node]:
        dated = [point for point in points if point.offset is not None and not point.after]
        anchor = min(dated, key=lambda point: (abs(point.offset or 0), bool(point.window))) if dated else points[0]
        for point in points:
            if point is anchor or point.offset is not None:
                start = point.after if point.after in self.instances else None
                days = (point.offset or 0) - (0 if start else anchor.offset or 0)
                to = None if point is anchor else self.instances[start or anchor.id]
                window = point.window and to and (point.window_text, *map(duration, point.window))
                timing = self._timing(self.instances[point.id], to, days, point.timing or point.name, window or ())
                for encounter in (
                    e for e in self.encounters.values() if e["id"] == self.instances[point.id].get("encounterId")
                ):
                    encounter.setdefault("scheduledAtId", timing["id"])
                yield timing

    def _timing(self, instance: Node, to: Node | None, days: float, label: str, window: tuple[str, ...] = ()) -> Node:
        return self.graph.new(
            "Timing",
            name=f"Timing of {instance['name']}",
            type=Coded("Fixed Reference" if not to else "Before" if days < 0 else "After"),
            value=duration(days if to else 0),
            valueLabel=label,
            relativeToFrom=_START,
            relativeFromScheduledInstanceId=instance["id"],
            relativeToScheduledInstanceId=to and to["id"],
            **dict(zip(("windowLabel", "windowLower", "windowUpper"), window, strict=False)),
        )

    def _day(self, name: str, condition: str, activity: str, times: list[Time]) -> Node:
        def instance(label: str, done: list[str]) -> Node:
            return self.graph.new("ScheduledActivityInstance", name=f"{name}: {label}", label=label, activityIds=done)

        start, steps = (
            instance("Reference time", []),
            [instance(time.label, [self.activities[activity]["id"]]) for time in times],
        )
        timings = [self._timing(start, None, 0, "The dose, or other event, from which the times count")]
        timings += [
            self._timing(s, start, t.hours / 24, t.label)
            for s, t in zip(steps, times, strict=True)
            if t.hours is not None
        ]
        before = sum(time.label.startswith(("Pre", "Before")) or (time.hours or 0) < 0 for time in times)
        return self._linked(name, condition, [*steps[:before], start, *steps[before:]], timings)

    def _linked(self, name: str, condition: str, instances: list[Node], timings: list[Node]) -> Node:
        way_out = self.graph.new("ScheduleTimelineExit")
        for before, after in pairwise(instances):
            before["defaultConditionId"] = after["id"]
        instances[-1]["timelineExitId"] = way_out["id"]
        return self.graph.new(
            "ScheduleTimeline",
            name=name,
            mainTimeline=name == MAIN,
            entryCondition=condition,
            entryId=instances[0]["id"],
            exits=[way_out],
            timings=timings,
            instances=instances,
        )
