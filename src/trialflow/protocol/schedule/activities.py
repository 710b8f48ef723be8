"""The stages that add to activities: domains, panels, hierarchy, alternatives and specimens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

import yaml

from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.modules.laboratory import purposes_of
from trialflow.protocol.schedule.model import Activity, Change, Schedule
from trialflow.protocol.schedule.reading import Placed

_INDENT = 0.004  # of the page's width
_MATERIALS = r"\b(serum|plasma|urine|whole blood|blood|saliva|stool|fa?eces|CSF|sputum|swab)\b"


@dataclass(frozen=True)
class Context:
    """What a stage may read."""

    schedule: Schedule
    tables: list[Placed]
    document: Document
    extraction: Extraction

    @property
    def marked(self) -> list[Activity]:
        used = {each.activity for each in self.schedule.occurrences}
        return [activity for activity in self.schedule.activities if activity.id in used]


def without_brackets(name: str) -> str:
    return re.sub(r"\s*\([^()]*\)", "", name).strip()


@cache
def _domain_words() -> dict[str, re.Pattern[str]]:
    listed = yaml.safe_load(Path(__file__).with_name("domains.yaml").read_text(encoding="utf-8"))
    return {domain: re.compile(words.replace(" |", "|"), re.I) for domain, words in listed.items()}


def map_domains(context: Context) -> Iterator[Change]:
    for activity in context.marked:
        for text in (without_brackets(activity.name), activity.name):
            words = {name: match[0] for name, pattern in _domain_words().items() if (match := pattern.search(text))}
            if words:
                # Several domains are to be expected only of a name that lists several things.
                is_list = len(words) == 1 or bool(re.search(r",|/| and |&", text))
                reason = f"{activity.name} is {', '.join(f'{name}, by “{word}”' for name, word in words.items())}."
                yield _set(activity, {"domains": list(words)}, reason, 0.95 if is_list else 0.7)
                break


def expand_panels(context: Context) -> Iterator[Change]:
    """Only from this protocol's own lists. What a panel usually holds is not assumed."""
    for activity in context.marked:
        named = purposes_of(re.sub(r"(?i)\bchem\b", "chemistry", re.sub(r"(?i)\bhemat\b", "hematology", activity.name)))
        panels = [panel for panel in context.extraction.laboratory.panels if panel.term in named and panel.tests]
        if panels:
            tests = list(dict.fromkeys(test for panel in panels for test in panel.tests))
            reason = f"The protocol lists {len(tests)} tests for {activity.name}."
            confidence = min(panel.confidence for panel in panels)
            yield Change(
                target=activity.id,
                fields={"tests": tests},
                reason=reason,
                confidence=confidence,
                source=panels[0].source,
            )


def build_hierarchy(context: Context) -> Iterator[Change]:
    """A row with no marks heads the rows that are indented under it, or else all up to the next such row."""
    by_id, marked = {each.id: each for each in context.schedule.activities}, {each.id for each in context.marked}
    for placed in context.tables:
        rows = [by_id[name] for name in placed.rows]
        parents: dict[str, tuple[Activity, float]] = {}
        headings = [index for index, row in enumerate(rows) if row.id not in marked]
        for index in headings:
            heading = rows[index]
            indented = list(takewhile(lambda row: _left(row) > _left(heading) + _INDENT, rows[index + 1 :]))  # noqa: B023
            outranks = heading.name.isupper()
            below = takewhile(lambda row: row.id in marked or (outranks and not row.name.isupper()), rows[index + 1 :])  # noqa: B023
            children = [row for row in indented or below if row is not heading]
            confidence = 0.95 if indented or len(headings) > 1 else 0.9 if len(children) > 1 else 0.7
            parents |= {row.id: (heading, confidence) for row in children}
        for name, (parent, confidence) in parents.items():
            if name.partition(".")[0] == parent.id.partition(".")[0]:
                yield _set(
                    by_id[name], {"parent": parent.id}, f"{by_id[name].name} stands under {parent.name}.", confidence
                )


def resolve_alternatives(context: Context) -> Iterator[Change]:
    for activity in context.marked:
        options = re.split(r"\s*,?\s+or\s+", without_brackets(activity.name))
        if len(options) > 1:
            shared = options[-1].partition(" ")[2] if " " not in options[0] else ""  # "Serum or urine pregnancy test"
            completed = [f"{each} {shared}".strip() for each in options[:-1]] + options[-1:]
            plain = all(len(each.split()) <= 4 and "," not in each for each in options)
            yield _set(
                activity,
                {"alternatives": completed},
                f"Any one of {'; '.join(completed)} will do.",
                0.9 if plain else 0.6,
            )


def add_specimens(context: Context) -> Iterator[Change]:
    for activity in (each for each in context.marked if {"LB", "PC", "IS", "MB"} & set(each.domains)):
        named = {match.upper() for match in re.findall(_MATERIALS, activity.name, re.I)}
        own = {"material": " or ".join(sorted(named))} if named else {}
        stated = [each for each in context.extraction.laboratory.specimens if each.term in purposes_of(activity.name)]
        details = [
            {name: (part.term or part.text) for name in ("material", "tube", "volume") if (part := getattr(each, name))}
            for each in stated
        ]
        fitting = [(found, each) for found, each in zip(details, stated, strict=True) if found.keys() - {"material"}]
        if fitting:
            found, specimen = fitting[0]
            agree = all(other.get(key, value) == value for other, _ in fitting for key, value in found.items())
            reason = f"The specimen for {activity.name} is {', '.join((found | own).values())}."
            confidence = specimen.confidence if agree else 0.6
            yield Change(
                target=activity.id,
                fields={"specimen": found | own},
                reason=reason,
                confidence=confidence,
                source=specimen.source,
            )
        elif own:
            yield _set(activity, {"specimen": own}, f"{activity.name} names its specimen.", 0.95)


def _left(activity: Activity) -> float:
    return activity.source.boxes[0][0] if activity.source and activity.source.boxes else 0


def _set(activity: Activity, fields: dict[str, object], reason: str, confidence: float) -> Change:
    return Change(target=activity.id, fields=fields, reason=reason, confidence=confidence, source=activity.source)
