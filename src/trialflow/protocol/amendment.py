"""What changed between two versions of a protocol: in the extracted values, and in the rest of the text."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from rapidfuzz import fuzz

from trialflow.documents import Strict
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.schedule.printed import Printed
from trialflow.protocol.values import Source, Value, field_of

_ALIKE = 60
_MAX_PAIRS = 250_000  # Past this in one section, the versions have little in common, and nothing is paired.


class Change(Strict):
    subject: str
    """A field, or the title of a section."""
    kind: Literal["added", "removed", "changed"]
    old: str = ""
    new: str = ""
    old_page: int | None = None
    new_page: int | None = None


class Amendment(Strict):
    format: Literal[1] = 1
    previous: str
    values: list[Change]
    text: list[Change]
    """Sentences, by section. Tables of contents and amendment histories are left out."""


class Version(NamedTuple):
    document: Document
    extraction: Extraction
    printed: Printed


_Subjects = dict[str, list[Value]]


def compare_versions(before: Version, after: Version) -> Amendment:
    """Renumbering and new page breaks are no changes."""
    old, new = _sentences(before.document), _sentences(after.document)
    kept = [{fold(value.text) for values in side.values() for value in values} for side in (old, new)]
    gone, come = (
        {title: [value for value in values if fold(value.text) not in other] for title, values in side.items()}
        for side, other in ((old, kept[1]), (new, kept[0]))
    )
    values = list(_changes(*(_fields(each.extraction) | _schedule(each.printed) for each in (before, after))))
    return Amendment(previous=before.document.path.name, values=values, text=list(_changes(gone, come)))


def _fields(extraction: Extraction) -> _Subjects:
    found: _Subjects = defaultdict(list)
    for path, value in extraction.values():
        level = getattr(value, "level", None)
        found[field_of(path)].append(value.model_copy(update={"text": f"{level}: {value.text}"}) if level else value)
    return found


def _schedule(printed: Printed) -> _Subjects:
    """Each visit's header, each activity with the visits that have it, and each footnote."""
    found: _Subjects = defaultdict(list)
    for table in printed.tables:
        source = Source(page=table.pages[0], section=table.title, quote="")
        counts = Counter(line for column in table.columns for line in set(column))
        names = [
            next((line for line in column if re.search("[a-zA-Z]", line) and counts[line] == 1), " ".join(column))
            for column in table.columns
        ]
        marks = defaultdict(list)
        for row, column, text, *_ in table.cells:
            marks[row].append(names[column] if len(text) == 1 else f"{names[column]} ({text})")
        texts = {
            "visits": [", ".join(filter(None, column)) for column in table.columns],
            "activities": [f"{name}: {', '.join(marks[row])}" for row, name in enumerate(table.activities)],
            "footnotes": [note.text for note in table.footnotes],
        }
        for name, listed in texts.items():
            found[f"schedule.{name}"] += [Value(text=text, source=source) for text in listed]
    return found


def _sentences(document: Document) -> _Subjects:
    found: _Subjects = defaultdict(list)
    for sentence in document.prose:
        line = sentence.block.lines[0]
        title = re.sub(r"^[\d.]+ ", "", document.section_name(line))
        found[title].append(Value(text=sentence.text, source=Source(page=line.page, section=title, quote="")))
    return found


def _changes(before: _Subjects, after: _Subjects) -> Iterator[Change]:
    for subject in after | before:
        old, new = before.get(subject, []), after.get(subject, [])
        is_single = len(old) == len(new) == 1
        old, new = _without(old, new), _without(new, old)
        pairs = {0: 0} if is_single and old else _pairs(old, new)
        for index, value in enumerate(new):
            yield _change(subject, old[pairs[index]] if index in pairs else None, value)
        yield from (_change(subject, value, None) for index, value in enumerate(old) if index not in pairs.values())


def _without(values: list[Value], others: list[Value]) -> list[Value]:
    left, kept = Counter(fold(other.text) for other in others), []
    for value in values:
        left[fold(value.text)] -= 1
        if left[fold(value.text)] < 0:
            kept.append(value)
    return kept


def _pairs(old: list[Value], new: list[Value]) -> dict[int, int]:
    """For each new value that is a rewording, the old one. The most alike are paired first."""
    if len(old) * len(new) > _MAX_PAIRS:
        return {}
    likeness = [
        (fuzz.ratio(a.text, b.text, score_cutoff=_ALIKE), i, j) for i, a in enumerate(old) for j, b in enumerate(new)
    ]
    pairs: dict[int, int] = {}
    for _, i, j in sorted((each for each in likeness if each[0]), reverse=True):
        if j not in pairs and i not in pairs.values():
            pairs[j] = i
    return pairs


def _change(subject: str, old: Value | None, new: Value | None) -> Change:
    return Change(
        subject=subject,
        kind="changed" if old and new else "removed" if old else "added",
        old=old.text if old else "",
        new=new.text if new else "",
        old_page=old.source.page if old and old.source else None,
        new_page=new.source.page if new and new.source else None,
    )
