"""Laboratory panels with their tests, and specimens with tube and volume."""

import re
from collections.abc import Iterator

from pydantic import Field

from trialflow.protocol.layout.blocks import to_blocks
from trialflow.protocol.layout.document import RANK, Document, Sentence
from trialflow.protocol.layout.geometry import Line
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, all_stated, cite, first_stated, stated

PANELS = {
    "hematology": r"ha?ematology|complete blood count|\bCBC\b",
    "chemistry": r"(?:clinical |serum |blood |bio)?chemistry|metabolic panel",
    "coagulation": r"coagulation",
    "urinalysis": r"urinalysis",
    "lipids": r"lipids?(?: panel| profile)?",
    "liver": r"liver (?:function )?(?:tests|panel)",
    "serology": r"serology",
    "thyroid": r"thyroid (?:function|panel)",
}
_PURPOSES = PANELS | {
    "pharmacokinetics": r"pharmacokinetic|\bPK\b",
    "pharmacodynamics": r"pharmacodynamic|\bPD\b",
    "immunogenicity": r"immunogenicity|antibod",
    "biomarkers": r"biomarker",
    "genetics": r"genetic|genotyp|\bDNA\b",
    "pregnancy": r"pregnancy",
}
_SPECIMENS = {
    "SERUM": r"\bserum\b",
    "PLASMA": r"\bplasma\b",
    "URINE": r"\burine\b",
    "BLOOD": r"\bblood\b",
    "SALIVA": r"\bsaliva\b",
    "CEREBROSPINAL FLUID": r"\bCSF\b|cerebrospinal",
}
_TUBES = {
    "": (
        r"(K[23][- ]?)?EDTA|(lithium|sodium)[- ]heparin|(sodium )?citrate|serum.separat\w+|\bSST\b|PAXgene"
        r"|(red|gold|lavender|green).top"
    )
}
_VOLUME = re.compile(r"(?<![\d.])\d+(?:\.\d+)?[ -]?m[Ll]\b(?!/)")
_NAMED = re.compile(rf"(?P<name>{'|'.join(PANELS.values())})", re.I)
_LISTING = re.compile(
    rf"{_NAMED.pattern}(?: panel| tests?| assessments?| parameters)?"
    r"(?: ?:| \(| (?:will )?(?:includes?|consists? of|comprises?):?)\s*(?P<tests>.+,.+)",
    re.I,
)


class Panel(Value):
    """`term` is one of `PANELS`."""

    tests: list[str] = Field(default_factory=list)


class Specimen(Value):
    """`text` is the sentence, and `term` what the specimen is for."""

    material: Value | None = None
    tube: Value | None = None
    volume: Value | None = None


class Laboratory(Module):
    panels: list[Panel] = Field(default_factory=list)
    specimens: list[Specimen] = Field(default_factory=list)
    central_laboratory: Value | None = None
    fasting: Value | None = None


def purposes_of(text: str) -> list[str]:
    return [name for name, pattern in _PURPOSES.items() if re.search(pattern, text, re.I)]


def read_laboratory(document: Document) -> Laboratory:
    panels: dict[str | None, Panel] = {}
    # Later tables tend to be for special cases, such as following up a liver event.
    for panel in (*_in_tables(document), *sorted(_in_sentences(document), key=lambda panel: -len(panel.tests))):
        if len(panel.tests) > 2 and not any(re.match(r"\d+ \d|including", test) for test in panel.tests):
            panels.setdefault(panel.term, panel)
    specimens: dict[str | None, Specimen] = {}
    for specimen in (each for sentence in document.prose for each in _specimens(document, sentence)):
        specimens.setdefault(specimen.term, specimen)
    return Laboratory(
        panels=list(panels.values()),
        specimens=list(specimens.values()),
        central_laboratory=next(
            iter(all_stated(document, document.prose, r"(by|to|at) (a|the) central laboratory", 1)), None
        ),
        fasting=next(iter(all_stated(document, document.prose, r"\bfast(ing|ed)?\b.{0,60}\d+ hours", 1)), None),
    )


def _in_sentences(document: Document) -> Iterator[Panel]:
    for sentence in document.prose:
        if match := _LISTING.search(sentence.text):
            listed = (
                match["tests"].partition(")")[0]
                if sentence.text[: match.start("tests")].endswith("(")
                else match["tests"]
            )
            tests = [test.strip(" .") for test in re.split(r"[,;] (?:and )?(?![^(]*\))| and (?=[^,()]*$)", listed)]
            if all(0 < len(test.split()) <= 9 for test in tests):
                yield Panel(
                    **dict(stated(document, sentence, match["name"], purposes_of(match["name"])[0])), tests=tests
                )


def _in_tables(document: Document) -> Iterator[Panel]:
    """A panel's name heads a cell, a column or a row, and its tests stand one to a line."""
    for index, line in enumerate(document.lines):
        match = _NAMED.fullmatch(line.text.strip(" :").removesuffix("".join(word.text for word in line.raised)))
        if match and line.cell and document.part_at(index) in RANK:
            lines = _tests_of(document, line)
            blocks = to_blocks(lines)
            names = (
                [block.text for block in blocks]
                if all(block.marker for block in blocks)
                else [each.text for each in lines]
            )
            tests = [
                name
                for name in names
                if (len(name.split()) <= 9 and len(name) > 1 and not name[0].islower()) or name == "pH"
            ]
            confidence = LIKELY if len(tests) == len(names) else DOUBTFUL
            yield Panel(
                text=match[0],
                term=purposes_of(match[0])[0],
                source=cite(document, [line]),
                confidence=confidence,
                tests=tests,
            )


def _tests_of(document: Document, name: Line) -> list[Line]:
    assert name.cell
    slots = document.pages[name.page - 1].grids[name.cell.grid].slots
    cell, row = slots[name.cell.row][name.cell.column], slots[name.cell.row]
    beside = list(dict.fromkeys(row[cell.last_column + 1 :]))
    if any(re.fullmatch(r"[xX✓•]\w?", each.text) for each in beside):
        return []  # This is the schedule.
    lines = cell.lines[cell.lines.index(name) + 1 :]
    if (
        not lines
        and cell.column == 0
        and beside
        and not any(_NAMED.match(each.text) or (each.lines and each.lines[0].bold) for each in beside)
    ):
        cells = dict.fromkeys(
            each for slot in slots[cell.row : cell.last_row + 1] for each in slot[cell.last_column + 1 :]
        )
        lines = [line for each in cells for line in each.lines]
    elif not lines:
        lines = [
            line
            for each in dict.fromkeys(slot[cell.column] for slot in slots[cell.last_row + 1 :])
            for line in each.lines
        ]
    return lines[
        : next((n for n, line in enumerate(lines) if _NAMED.fullmatch(line.text.strip(" :")) or line.bold), len(lines))
    ]


def _specimens(document: Document, sentence: Sentence) -> Iterator[Specimen]:
    if not re.search(r"sample|specimen|tube", sentence.text, re.I) or not re.search(
        r"collect|drawn|obtain|taken", sentence.text, re.I
    ):
        return
    purposes = purposes_of(sentence.text)
    volumes = _VOLUME.findall(sentence.text)
    material, tube = (first_stated(document, [sentence], terms) if purposes else None for terms in (_SPECIMENS, _TUBES))
    # With several volumes or purposes in one sentence, which goes with which is not for a rule to say.
    if material and (tube or volumes) and len(volumes) <= 1 and not re.search(r"total|maximum", sentence.text, re.I):
        volume = stated(document, sentence, volumes[0]) if volumes else None
        for purpose in purposes:
            value = stated(document, sentence, term=purpose, confidence=LIKELY if len(purposes) == 1 else DOUBTFUL)
            yield Specimen(**dict(value), material=material, tube=tube, volume=volume)
