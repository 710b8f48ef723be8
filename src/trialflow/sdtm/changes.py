"""The entries in which two specs differ, and carrying those changes to a third."""

import json
from typing import Any

from trialflow.sdtm.spec import Spec
from trialflow.standards.domains import Domain

Changes = dict[str, Any]  # the new content of each entry, or None for one that is removed

_NAMED_BY = {
    "sources": ("name",),
    "variables": ("name",),
    "mappings": ("variable", "source"),
    "conversions": ("test", "unit"),
}


def entries(spec: Spec) -> dict[str, Any]:
    flat: dict[tuple[str | None, ...], Any] = {("study",): spec.study}
    for dataset in spec.model_dump(mode="json")["datasets"]:
        flat["datasets", dataset["name"]] = {key: item for key, item in dataset.items() if key not in _NAMED_BY}
        for part, names in _NAMED_BY.items():
            flat |= {(part, dataset["name"], *(entry[name] for name in names)): entry for entry in dataset[part]}
    flat |= {("unused", unused.table, unused.column): unused.model_dump() for unused in spec.unused}
    return {json.dumps(key): entry for key, entry in flat.items()}


def differences(old: Spec, new: Spec) -> Changes:
    before, after = entries(old), entries(new)
    return {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}


def describe(key: str) -> str:
    part, *names = json.loads(key)
    return f"{part} {'.'.join(name for name in names if name)}".strip()


def with_changes(spec: Spec, changes: Changes, domains: dict[str, Domain]) -> Spec:
    if not changes:
        return spec
    flat = [(json.loads(key), entry) for key, entry in (entries(spec) | changes).items() if entry is not None]
    datasets = {key[1]: entry | {part: [] for part in _NAMED_BY} for key, entry in flat if key[0] == "datasets"}
    for key, entry in flat:
        if key[0] in _NAMED_BY and key[1] in datasets:
            datasets[key[1]][key[0]].append(entry)
    for name, dataset in datasets.items():
        order = {variable: place for place, variable in enumerate(domains[name].variables if name in domains else ())}
        dataset["variables"].sort(key=lambda variable, order=order: order.get(variable["name"], len(order)))
    parts = {
        "study": flat[0][1],
        "datasets": list(datasets.values()),
        "unused": [entry for key, entry in flat if key[0] == "unused"],
    }
    return Spec.model_validate(spec.model_dump() | parts)
