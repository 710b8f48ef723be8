"""What is given: each product with its doses, route, frequency and form."""

import re
from collections import Counter

from pydantic import Field

from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.modules.cover import cover_lines, design_sentences, labelled
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, cite, first_stated, stated

ROUTES = {
    "ORAL": r"\boral(ly)?\b(?! (contracep|temperature|glucose|anti))|by mouth|\b(?-i:PO)\b",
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
    "QD": r"once[- ](daily|(a|per) day)|\bq\.?d\b|(?<=g)/day|(?<!total )\bdaily\b(?! dose)",
    "2 TIMES PER WEEK": r"twice[- ](weekly|(a|per) week)",
    "3 TIMES PER WEEK": r"(three|3) times (weekly|(a|per) week)|\bTIW\b",
    "EVERY WEEK": r"(once[- ])?weekly|once (a|per) week|\bQW\b",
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
_DOSE = re.compile(rf"(?<![\d.,])(\d{{1,3}}(?:,\d{{3}})+|\d+(?:\.\d+)?)[ -]?({'|'.join(UNITS)})\b(?!/(?:[dm]?L|min))")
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
        unless=r"discontinu|rationale|concomitant|study administration|monitoring|after|justif",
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
    own = [sentence for sentence in sentences if name.text.lower() in sentence.text.lower()]
    active = [each for each in names if each.term != "Placebo"]
    # With one active product, its dosing sections speak of it even where they do not name it.
    about = own + sentences if active == [name] else own
    return Intervention(
        **dict(name),
        doses=[]
        if name.term == "Placebo"
        else _doses(document, name.text, own) or _doses(document, "", about[:60] if active == [name] else []),
        route=first_stated(document, about, ROUTES),
        frequency=first_stated(document, [s for s in about if _DOSE.search(s.text)] + about, FREQUENCIES),
        form=first_stated(document, about, FORMS),
    )


def _doses(document: Document, name: str, sentences: list[Sentence]) -> list[Value]:
    """Amounts beside the name, other than a pack's strength, a limit or a reduction."""
    doses: dict[str, Value] = {}
    for sentence in sentences:
        if re.search(r"reduc|supplied|contain|strength|previous|overdose", sentence.text, re.I):
            continue
        places = [match.start() for match in re.finditer(re.escape(name), sentence.text, re.I)]
        for match in _DOSE.finditer(sentence.text):
            near = any(-25 < match.start() - place < len(name) + 35 for place in places)
            before, after = sentence.text[: match.start()], sentence.text[match.end() :]
            if (
                near
                and not re.search(r"(maximum|exceed|[<>≤≥x×]).{0,12}$", before)
                and not re.match(r" (tablet|capsule|vial|bag|of water)", after)
            ):
                term = f"{match[1].replace(',', '')} {UNITS[match[2]]}"
                doses.setdefault(term, stated(document, sentence, match[0], term, LIKELY if name else DOUBTFUL))
    return list(doses.values())[:6]
