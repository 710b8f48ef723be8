"""Looking up a dataset, variable, codelist or term by its name, its NCI code or words."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from trialflow.standards.catalogue import Codelist, Dataset, Standards, imports_in_use, load_standards

Match = dict[str, Any]


@dataclass(frozen=True)
class Found:
    versions: dict[str, str]
    exact: bool
    """Whether the query is a name or a code. Otherwise its words were searched for."""
    matches: list[Match]


def look_up(query: str, study: Path | None = None) -> Found:
    standards = load_standards(study)
    guides = [each for each in imports_in_use(study).values() if not each.standard.startswith("SDTMIG")]
    datasets = [*standards.datasets.values(), *(dataset for guide in guides for dataset in guide.datasets.values())]
    versions = standards.versions | {guide.standard: guide.version for guide in guides}
    if exact := list(_named(query.strip().upper(), standards, datasets)):
        return Found(versions, True, exact)
    return Found(versions, False, _search(query, standards, datasets))


def _named(name: str, standards: Standards, datasets: list[Dataset]) -> Iterator[Match]:
    whole = "SUPPQUAL" if re.fullmatch("SUPP(--|[A-Z]{2})", name) else name
    for dataset in (dataset for dataset in datasets if dataset.name.upper() == whole):
        yield _dataset(dataset) | {"variables": [_variable(dataset, each) for each in dataset.variables]}
    yield from _variables(name, standards, datasets)
    for short, codelist in standards.codelists.items():
        if name in (short.upper(), codelist.code):
            yield _codelist(short, codelist) | {"terms": codelist.terms}
    yield from (_term(*each) for each in _terms(standards) if name in (each[1].upper(), each[2]) and name)


def _variables(query: str, standards: Standards, datasets: list[Dataset]) -> list[Match]:
    place, _, name = query.rpartition(".")
    found = [
        _variable(dataset, variable)
        for dataset in datasets
        for variable in dataset.variables
        if variable.upper() == name.replace("--", dataset.name) and place in ("", dataset.name)
    ]
    dataset = place or name[:2]
    is_plausible = dataset in standards.datasets or dataset[:1] in ("X", "Y", "Z", "-")
    if not found and is_plausible and (allowed := standards.variable(dataset, name)):
        return [{"kind": "variable", "dataset": dataset, "name": name} | asdict(allowed)]
    return found


def _search(query: str, standards: Standards, datasets: list[Dataset]) -> list[Match]:
    """What holds every word of the query at the start of a word, shortest first."""
    words = [re.compile(rf"(?<![a-z0-9]){re.escape(word)}") for word in query.lower().split()]

    def holds(*texts: str) -> bool:
        text = " ".join(texts).lower()
        return bool(words) and all(word.search(text) for word in words)

    groups = [
        [_dataset(dataset) for dataset in datasets if holds(dataset.name, dataset.label)],
        [_codelist(short, each) for short, each in standards.codelists.items() if holds(short, each.name)],
        [_variable(d, name) for d in datasets for name, each in d.variables.items() if holds(name, each.label)],
        [_term(*each) for each in _terms(standards) if holds(each[1])],
    ]
    return sorted(
        (match for group in groups for match in group), key=lambda match: len(match.get("label") or match["name"])
    )


def _terms(standards: Standards) -> Iterator[tuple[str, str, str]]:
    return ((short, term, code) for short, each in standards.codelists.items() for term, code in each.terms.items())


def _dataset(dataset: Dataset) -> Match:
    return {"kind": "dataset", "name": dataset.name, "label": dataset.label, "class": dataset.kind}


def _variable(dataset: Dataset, name: str) -> Match:
    return {"kind": "variable", "dataset": dataset.name, "name": name} | asdict(dataset.variables[name])


def _codelist(short: str, codelist: Codelist) -> Match:
    facts = {"code": codelist.code, "extensible": codelist.extensible, "complete": codelist.complete}
    return {"kind": "codelist", "name": short, "label": codelist.name} | facts


def _term(codelist: str, term: str, code: str) -> Match:
    return {"kind": "term", "name": term, "code": code, "codelist": codelist}
