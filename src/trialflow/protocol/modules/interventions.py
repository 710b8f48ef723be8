"""What is given: each product with its doses, route, frequency and form."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from pydantic import Field

from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.modules.cover import cover_lines, design_sentences, labelled
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, cite, first_stated, most_stated, stated

ROUTES = {
    "ORAL": r"\boral(ly)?\b(?! (contracep|body|temperature|glucose|anti))|by mouth|\b(?-i:PO)\b",
    "INTRAVENOUS": r"intravenous(ly)?|\b(?-i:IV) (infusion|injection|bolus)|\bi\.v\.",
    "SUBCUTANEOUS": r"subcutaneous(ly)?|\bs\.c\.|\b(?-i:SC)\b",
    "INTRAMUSCULAR": r"intramuscular(ly)?",
    "TRANSDERMAL": r"transdermal(ly)?",
    "TOPICAL": r"topical(ly)?",
    "RESPIRATORY (INHALATION)": r"inhal(ed|ation)",
    "NASAL": r"(intra)?nasal(ly)?\b(?! swab)",
    "SUBLINGUAL": r"sublingual(ly)?",
    "INTRAVITREAL": r"intravitreal(ly)?",
    "INTRATHECAL": r"intrathecal(ly)?",
    "INTRADERMAL": r"intradermal(ly)?",
}
FREQUENCIES = {
    "BID": r"twice[- ](daily|(a|per) day)|\bb\.?i\.?d\b",
    "TID": r"(three|3) times (daily|(a|per) day)|\bt\.?i\.?d\b",
    "QID": r"(four|4) times (daily|(a|per) day)|\bq\.?i\.?d\b",
    "QOD": r"every other day",
    "QD": r"once[- ](daily|(a|per) day)|\bq\.?d\b|(?<=g)/day|(?<!total )(?<!twice.)(?<!times )\bdaily\b(?! dose)",
    "2 TIMES PER WEEK": r"twice[- ](weekly|(a|per) week)",
    "3 TIMES PER WEEK": r"(three times|3 times|thrice) (weekly|(a|per) week)|\bTIW\b",
    "EVERY WEEK": r"once[- ]weekly|(?<!ice )(?<!times )\bweekly|once (a|per) week|\bQW\b",
    **{f"EVERY {n} WEEKS": rf"every {n} weeks|\bQ{n}W\b" for n in (2, 3, 4, 6, 8, 12)},
    **{f"Q{n}H": rf"every {n} hours|\bq{n}h\b" for n in (4, 6, 8, 12)},
    "QM": r"(once[- ])?monthly",
    "ONCE": r"\b(single|one|1) ([\w.-]+ )?(dose|infusion|injection)\b",
}
FORMS = {
    "TABLET": r"\btablets?\b",
    "CAPSULE": r"\bcapsules?\b",
    "PATCH": r"\bpatch(es)?\b",
    "INJECTION": r"\b(injection|infusion)s?\b",
    "SOLUTION": r"\bsolution\b",
    "SUSPENSION": r"\bsuspension\b",
    "CREAM": r"\bcream\b",
}
UNITS = {
    "mg/kg": "mg/kg",
    "mg/m2": "mg/m2",
    "mg": "mg",
    "µg": "ug",
    "μg": "ug",
    "mcg": "ug",
    "ug": "ug",
    "g": "g",
    "mL": "mL",
    "IU": "IU",
}
_DOSE = re.compile(rf"(?<![\d.,])(\d{{1,3}}(?:,\d{{3}})+|\d+(?:\.\d+)?)[ -]?({'|'.join(UNITS)})\b(?!/(?:[dm]?L|min|h))")
_MAX_DOSES = 12
_DURATION = re.compile(
    r"\bfor (?:a total of )?(\d{1,3}) (?:consecutive )?(day|week|month|year)s\b(?! (?:after|before|prior))"
)
_GIVES = re.compile(
    r"receiv|administer|\b(take|given|dose[ds]?\b)|randomi[sz]ed|assigned|daily|weekly|every|^arm", re.I
)
_NOT_THE_PLAN = re.compile(
    r"reduc|supplied|contain|strength|previous|overdose|\b(was|were|shown|showed|studies|approved)\b"
    r"|permitted|prohibit|diary|collected|recorded|measured",
    re.I,
)
_PRODUCT = (
    r"(?:name of )?(?:investigational (?:medicinal )?|test |study )(?:product|drug|agent|intervention"
    r"|medication)(?:\(s\)|s)?(?: name)?|compound(?: name| number)?(?:\(s\))?|(?:drug )?substance(?: name)?"
    r"|intervention name|product name"
)
# The stems that the WHO gives to generic names, and the shape of a company's code.
_DRUG = re.compile(
    r"\b(?:[A-Za-z]{3,}(?:mab|nib|parib|ciclib|tide|gliptin|gliflozin|statin|sartan|pril|olol|vir|platin"
    r"|taxel|cycline|mycin|azole|cept|formin|xaban|meline|sone|oxetine|lukast)|[A-Z]{2,5}[- ]?\d{3,8})\b"
)


class Intervention(Value):
    """`term` is its role in the study."""

    doses: list[Value] = Field(default_factory=list)
    """`term` is the number and the unit, such as `50 mg`."""
    route: Value | None = None
    frequency: Value | None = None
    form: Value | None = None
    duration: Value | None = None


class Interventions(Module):
    interventions: list[Intervention] = Field(default_factory=list)


def read_interventions(document: Document) -> Interventions:
    sections = document.titled(
        r"(study|trial|investigational) (medicinal )?(intervention|treatment|drug|product|medication|agent)"
        r"|^treatments?( administered| plan)?$|dos(age|ing)\b|administration",
        unless=r"background|discontinu|rationale|concomitant|study administration|monitoring|after|justif",
    )
    design = design_sentences(document)
    sentences = [*document.sentences(sections[:3]), *design]
    names = _labelled_names(document) or _frequent_names(document, sentences)
    if placebo := first_stated(document, design, {"Placebo": r"\bplacebo\b"}):
        names.append(placebo)
    return Interventions(interventions=[_describe(document, name, names, sentences) for name in names])


def _labelled_names(document: Document) -> list[Value]:
    entries = list(labelled(cover_lines(document), _PRODUCT))
    for entry in sorted(entries, key=lambda entry: "number" in entry.lines[0].text.lower()):
        name = re.split(r"\s*[(,;]", entry.text)[0].strip()
        if name and len(name.split()) <= 5 and ":" not in name:
            return [Value(text=name, term="Experimental Intervention", source=cite(document, entry.lines, around=name))]
    return []


def _frequent_names(document: Document, sentences: list[Sentence]) -> list[Value]:
    dosed = [sentence for sentence in sentences if _DOSE.search(sentence.text)]
    counts = Counter(
        name.lower()
        for sentence in dosed
        for name in _DRUG.findall(sentence.text)
        if name.lower() not in ("except", "concept", "accept", "peptide", "april")
    )
    frequent = [name for name, count in counts.most_common(3) if count >= max(counts.values()) / 2]
    found = (first_stated(document, dosed, {"Experimental Intervention": re.escape(name)}) for name in frequent)
    return [value.model_copy(update={"confidence": DOUBTFUL}) for value in found if value]


def _describe(document: Document, name: Value, names: list[Value], sentences: list[Sentence]) -> Intervention:
    named = re.compile("|".join(map(re.escape, [name.text, *_short_forms(name.text, sentences)])), re.I)
    planned = list({s.text: s for s in sentences if not _NOT_THE_PLAN.search(s.text)}.values())
    own = [sentence for sentence in planned if named.search(sentence.text)]
    # With one active product, its dosing sections speak of it even where they do not name it.
    alone = [each for each in names if each.term != "Placebo"] == [name]
    unnamed = [sentence for sentence in planned if alone and _GIVES.search(sentence.text)]

    labelled_routes = [b for a, b in pairwise(sentences) if alone and re.match(r"route\b", a.text, re.I)]

    def usual(terms: dict[str, str]) -> Value | None:
        return most_stated(document, own, terms) or most_stated(document, unnamed, terms)

    doses = [] if name.term == "Placebo" else _doses(document, own, named) or _doses(document, unnamed, None)
    dosed = [sentence for sentence in own if _DOSE.search(sentence.text)]
    return Intervention(
        **dict(name),
        doses=doses,
        route=most_stated(document, own, ROUTES) or most_stated(document, [*labelled_routes, *unnamed], ROUTES),
        frequency=most_stated(document, dosed, FREQUENCIES) or usual(FREQUENCIES),
        form=usual(FORMS),
        duration=next(_durations(document, own), None),
    )


def _short_forms(name: str, sentences: list[Sentence]) -> set[str]:
    defined = re.compile(rf"(?i:{re.escape(name)}) \(([A-Z\d][\w-]{{2,14}})\)")
    return {match[1] for sentence in sentences if (match := defined.search(sentence.text))}


def _durations(document: Document, sentences: list[Sentence]) -> Iterator[Value]:
    for sentence in sentences:
        if _GIVES.search(sentence.text) and (match := _DURATION.search(sentence.text)):
            yield stated(document, sentence, match[0], f"{match[1]} {match[2].upper()}S")


def _doses(document: Document, sentences: list[Sentence], named: re.Pattern[str] | None) -> list[Value]:
    """Amounts beside the name, other than a pack's strength or a limit. A volume counts only where no mass is given."""
    doses: dict[str, Value] = {}
    for sentence in sentences:
        places = [match.span() for match in named.finditer(sentence.text)] if named else [(0, len(sentence.text))]
        gives = bool(_GIVES.search(sentence.text))
        for match in _DOSE.finditer(sentence.text):
            before, after = sentence.text[: match.start()], sentence.text[match.end() :]
            near = any(start - 4 <= match.end() + 12 * gives and match.start() < end + 35 for start, end in places)
            is_limit = re.search(r"(maximum|exceed)\D{0,45}$|[<>≤≥×] ?$|\dx ?$| x $", before)
            is_strength = re.match(r"( and \d+ mg)? (tablet|capsule|vial|bag|of water)", after)
            if near and not is_limit and not is_strength and not _names_another(after, named):
                term = f"{float(match[1].replace(',', '')):g} {UNITS[match[2]]}"
                if term not in doses or (named and gives and doses[term].confidence < LIKELY):
                    doses[term] = stated(document, sentence, match[0], term, LIKELY if named and gives else DOUBTFUL)
    return ([dose for term, dose in doses.items() if not term.endswith("mL")] or list(doses.values()))[:_MAX_DOSES]


def _names_another(after: str, named: re.Pattern[str] | None) -> bool:
    drug = _DRUG.match(after.removeprefix(" of").lstrip())
    return bool(drug and named and not named.match(drug[0]))
