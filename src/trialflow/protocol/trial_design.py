"""SDTM's trial design datasets, from what the protocol says. What it does not say is left out, never filled in."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.files import write_json
from trialflow.protocol.design import planned_visits
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.modules.design import epoch_order
from trialflow.protocol.modules.identifiers import SPONSOR
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.values import Source, Value
from trialflow.sdtm.builder.arms import arm_code
from trialflow.sdtm.builder.visits import visit_key
from trialflow.sdtm.builder.words import compact
from trialflow.settings.sdtm import SdtmSettings
from trialflow.standards.catalogue import Standards
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xpt import write_xpt

Row = dict[str, Any]
SOURCES = "sources.json"
_LONGEST = 200
_CODELISTS = {
    **{"TPHASE": "TPHASE", "STYPE": "STYPE", "TBLIND": "TBLIND", "INTMODEL": "INTMODEL", "SEXPOP": "SEXPOP"},
    **{"RANDOM": "NY", "HLTSUBJI": "NY", "DOSU": "UNIT", "ROUTE": "ROUTE", "DOSFRQ": "FREQ"},
}
_LEVELS = {"pri": ("OBJPRIM", "OUTMSPRI"), "sec": ("OBJSEC", "OUTMSSEC"), "exp": ("OBJEXP", "OUTMSEXP")}
_IN_ASCII = str.maketrans(
    {
        "≥": ">=",
        "≤": "<=",
        "±": "+/-",
        "×": "x",
        "²": "2",
        "µ": "u",
        "’": "'",
        "“": '"',
        "”": '"',
        "–": "-",
        "−": "-",
        "•": "-",
    }
)


@dataclass(frozen=True)
class TrialDesign:
    datasets: dict[str, pd.DataFrame]
    sources: dict[str, list[Source | None]]
    """Of each row."""
    lacking: list[str]


def build_trial_design(
    study_id: str, extraction: Extraction, schedule: Schedule, settings: SdtmSettings, standards: Standards
) -> TrialDesign:
    """Where `settings` name the same arm or visit, their code, name and number are used, so that DM and SV agree."""
    arms = list(_arms(extraction, settings))
    rows = {
        "TS": list(_summary(extraction, standards)),
        "TA": arms,
        "TE": list({arm["ETCD"]: arm for arm in arms}.values()),
        "TV": list(_visits(schedule, settings)),
        "TI": list(_criteria(extraction)),
    }
    return TrialDesign(
        {name: _frame(name, study_id, own, standards) for name, own in rows.items() if own},
        {name: [row["source"] for row in own] for name, own in rows.items() if own},
        [name for name, own in rows.items() if not own],
    )


def write_trial_design(design: TrialDesign, standards: Standards, folder: Path) -> list[Path]:
    files = []
    for name, frame in design.datasets.items():
        known = standards.datasets[name]
        labels = {column: known.variables[column].label for column in map(str, frame) if column in known.variables}
        labels |= {column: f"Parameter Value {column[5:]}" for column in map(str, frame) if column not in labels}
        files += [folder / f"{name.lower()}.{suffix}" for suffix in ("parquet", "xpt")]
        write_parquet(frame, files[-2], labels=labels, label=known.label)
        write_xpt(frame, files[-1], name=name, label=known.label, labels=labels)
    sources = {
        name: [source and source.model_dump(include={"page", "quote"}) for source in own]
        for name, own in design.sources.items()
    }
    return [*files, write_json(folder / SOURCES, sources)]


def _frame(name: str, study_id: str, rows: list[Row], standards: Standards) -> pd.DataFrame:
    known, given = standards.datasets[name].variables, pd.DataFrame(rows).assign(STUDYID=study_id, DOMAIN=name)
    columns = [column for column, variable in known.items() if column in given or variable.core != "Perm"]
    if name == "TS":
        place = columns.index("TSVAL") + 1
        columns[place:place] = [str(column) for column in given if re.fullmatch(r"TSVAL\d+", str(column))]
    types = {column: float if column in known and known[column].type == "Num" else "str" for column in columns}
    return given.reindex(columns=columns).astype(types)


def _pieces(text: str) -> list[str]:
    """Of at most 200 bytes, cut between words."""
    plain = " ".join(text.translate(_IN_ASCII).split())
    widths = (textwrap.wrap(plain, width) for width in (_LONGEST, 150, _LONGEST // 4))
    return next(pieces for pieces in widths if all(len(piece.encode()) <= _LONGEST for piece in pieces)) or [""]


def _shortened(text: str) -> str:
    """It ends in an ellipsis if the protocol says more."""
    first, *rest = _pieces(text)
    return f"{first.encode()[: _LONGEST - 4].decode(errors='ignore').rpartition(' ')[0]} ..." if rest else first


def _summary(extraction: Extraction, standards: Standards) -> Iterator[Row]:
    names = {code: name for name, code in standards.codelists["TSPARM"].terms.items()}
    counts: dict[str, int] = {}
    facts: dict[tuple[str, str], Source | None] = {}
    for parameter, text, value in _facts(extraction):
        facts.setdefault((parameter, text), value.source)
    for (parameter, text), source in facts.items():
        counts[parameter] = counts.get(parameter, 0) + 1
        first, *rest = _pieces(text)
        row = {"TSSEQ": counts[parameter], "TSPARMCD": parameter, "TSVAL": first, "source": source}
        row |= {"TSPARM": names[standards.codelists["TSPARMCD"].terms[parameter]]}
        row |= {f"TSVAL{number}": piece for number, piece in enumerate(rest, 1)}
        terms = (
            standards.codelists[_CODELISTS[parameter]].terms if _CODELISTS.get(parameter) in standards.codelists else {}
        )
        if text in terms:
            row |= {"TSVALCD": terms[text], "TSVCDREF": "CDISC CT", "TSVCDVER": standards.versions["SDTM terminology"]}
        yield row


def _facts(extraction: Extraction) -> Iterator[tuple[str, str, Value]]:
    about, design, people = extraction.metadata, extraction.design, extraction.population
    texts = {"TITLE": about.title, "SPONSOR": about.sponsor, "INDIC": about.indication}
    terms = {"TPHASE": about.phase, "STYPE": about.study_type, "TBLIND": design.blinding, "INTMODEL": design.model}
    terms |= {"RANDOM": design.randomisation, "PLANSUB": design.planned_size}
    terms |= {"SEXPOP": people.sex, "HLTSUBJI": people.healthy_volunteers}
    yield from ((parameter, value.text, value) for parameter, value in texts.items() if value)
    yield from ((parameter, value.term, value) for parameter, value in terms.items() if value and value.term)
    yield from (("SPREFID", each.text, each) for each in about.identifiers if each.issuer == SPONSOR)
    yield from (("NARMS", str(len(design.arms)), arm) for arm in design.arms)
    for parameter, age in (("AGEMIN", people.minimum_age), ("AGEMAX", people.maximum_age)):
        yield from _duration(parameter, age)
    for product in extraction.interventions.interventions:
        if "Experimental" in (product.term or ""):
            yield "TRT", product.text, product
            parts = {"ROUTE": product.route, "DOSFRQ": product.frequency}
            yield from ((parameter, value.term, value) for parameter, value in parts.items() if value and value.term)
            for dose in product.doses:
                amount, _, unit = (dose.term or "").partition(" ")
                yield from [("DOSE", amount, dose), ("DOSU", unit, dose)] * bool(unit)
    for objective in extraction.objectives.objectives:
        if parameters := _LEVELS.get(objective.level[:3].lower()):
            yield parameters[0], objective.text, objective
            yield from ((parameters[1], endpoint.text, endpoint) for endpoint in objective.endpoints)


def _duration(parameter: str, age: Value | None) -> Iterator[tuple[str, str, Value]]:
    if age and (match := re.fullmatch(r"(\d+) ([YMWD])\w+", age.term or "")):
        yield parameter, f"P{match[1]}{match[2]}", age


def _arms(extraction: Extraction, settings: SdtmSettings) -> Iterator[Row]:
    """An arm has an element of its own in each epoch of treatment, and shares the others."""
    stated = {compact(text): arm for arm in settings.arms for text in (arm.name, *arm.collected_as)}
    sources = {epoch.term: epoch.source for epoch in extraction.design.epochs if epoch.term}
    epochs = sorted(sources, key=lambda term: (epoch_order(term), term))
    codes: list[str] = []
    for number, arm in enumerate(extraction.design.arms, 1):
        known = stated.get(compact(arm.text))
        name = known.name if known else _shortened(arm.text)
        codes.append(known.code if known else arm_code(name, codes))
        for place, epoch in enumerate(epochs, 1):
            treats = "TREATMENT" in epoch
            yield {
                "ARMCD": codes[-1],
                "ARM": name,
                "TAETORD": place,
                "ETCD": f"E{place}" + f"A{number}" * treats,
                "ELEMENT": _shortened(f"{epoch.capitalize()}: {name}") if treats else epoch.capitalize(),
                "EPOCH": epoch,
                "TESTRL": f"Start of the {epoch.lower()} epoch" + f" in arm {codes[-1]}" * treats,
                "TEENRL": f"End of the {epoch.lower()} epoch",
                "source": arm.source if treats else sources[epoch],
            }


def _visits(schedule: Schedule, settings: SdtmSettings) -> Iterator[Row]:
    stated = {visit_key(text): visit for visit in settings.visits for text in (visit.name, *visit.collected_as)}
    points = {point.id: point for point in schedule.timepoints}
    for name, visit in planned_visits(schedule).items():
        known = next(
            (stated[key] for text in (visit.name, *visit.collected_as) if (key := visit_key(text)) in stated), visit
        )
        point = points[name]
        window = f" ({point.window_text})" if point.window_text not in ("", point.timing) else ""
        rule = _shortened((point.timing or point.name) + window)
        yield {
            "VISITNUM": known.number,
            "VISIT": _shortened(known.name),
            "VISITDY": visit.day,
            "TVSTRL": rule,
            "source": point.source,
        }


def _criteria(extraction: Extraction) -> Iterator[Row]:
    found = {"INCLUSION": extraction.eligibility.inclusion, "EXCLUSION": extraction.eligibility.exclusion}
    for category, listed in found.items():
        printed = [int(match[0]) if (match := re.match(r"\d{1,3}", each.number or "")) else 0 for each in listed]
        usable = all(printed) and len(set(printed)) == len(printed)
        for place, (criterion, number) in enumerate(zip(listed, printed, strict=True), 1):
            code = f"{category[:4]}{number if usable else place:02}"
            yield {
                "IETESTCD": code,
                "IETEST": _shortened(criterion.text),
                "IECAT": category,
                "source": criterion.source,
            }
