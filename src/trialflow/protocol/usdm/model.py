"""USDM 4.0 as tables of facts: each class's attributes, and the terms that we write."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

USDM_VERSION = "4.0.0"
TERMINOLOGY_VERSION = "2026-03-27"
CODE_SYSTEM = "http://www.cdisc.org"
UNKNOWN = "U"
"""The term for a code that USDM requires and the protocol does not give."""

Node = dict[str, Any]


@dataclass(frozen=True)
class Attribute:
    types: list[str]
    """Classes, JSON types, `date`, or `name` for text that may not be empty."""
    is_list: bool
    required: bool
    refers_to: list[str]
    codelist: str


@dataclass(frozen=True)
class Term:
    code: str
    submission_value: str
    preferred_term: str


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines()))


@cache
def classes() -> dict[str, dict[str, Attribute]]:
    """Without `id` and `instanceType`, which every class has."""
    found: dict[str, dict[str, Attribute]] = {}
    for row in _rows("classes.csv"):
        targets = row["refers_to"].split("|") if row["refers_to"] else []
        found.setdefault(row["class"], {})[row["attribute"]] = Attribute(
            row["types"].split("|"), bool(row["is_list"]), bool(row["required"]), targets, row["codelist"]
        )
    return found


@cache
def _codelists() -> dict[str, dict[str, Term]]:
    found: dict[str, dict[str, Term]] = {}
    for row in _rows("terms.csv"):
        codelist = row.pop("codelist")
        found.setdefault(codelist, {})[row["submission_value"]] = Term(**row)
    return found


def terms(kind: str, attribute: str) -> dict[str, Term]:
    """What an attribute may hold, by submission value."""
    facts = classes()[kind][attribute]
    unknown = {UNKNOWN: _codelists()["C66742"][UNKNOWN]} if facts.required else {}
    return _codelists().get(facts.codelist, {}) | unknown


def nodes(content: object) -> Iterator[Node]:
    """Every object in a USDM document or part of one, parents first."""
    waiting = [content]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            if "instanceType" in item:
                yield item
            item = list(item.values())
        if isinstance(item, list):
            waiting += [child for child in reversed(item) if isinstance(child, dict | list)]
