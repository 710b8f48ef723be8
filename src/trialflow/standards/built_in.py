"""Reading the tables of `facts/`, in which each fact stands once.

variables.csv   A row for each name, `--` standing for the domain's prefix. A row with `only_in` is an exception
                for those datasets or classes: its empty cells are inherited, and `-` means nothing.
datasets.csv    Each dataset's variables in order. `!` marks a required one and `+` an expected one.
model.csv       The SDTM model's variables in order.
codelists.csv   A list with `names_of` holds the names that terms.csv gives to that other list's terms.
"""

import csv
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import cast

import iso3166

from trialflow.standards.model import Codelist, Core, Dataset, Variable, VariableType

VERSIONS = {"SDTMIG": "3.4", "SDTM": "2.0", "SDTM terminology": "2025-03-28"}

_CORE: dict[str, Core] = {"!": "Req", "+": "Exp"}


@cache
def datasets() -> dict[str, Dataset]:
    return {row["name"]: _dataset(row) for row in _rows("datasets")}


@cache
def model_variables(kind: str) -> dict[str, Variable]:
    parts = {row["part"]: row["variables"].split() for row in _rows("model")}
    general = kind.removesuffix(" about")
    if general not in ("interventions", "events", "findings"):
        return {}
    names = [*parts["identifiers"], *parts[general], *parts["timing"]]
    if kind == "findings about":
        names.insert(names.index("--TEST") + 1, "--OBJ")
    return {name: _variable(name, general, "Model") for name in names}


@cache
def codelists() -> dict[str, Codelist]:
    terms = defaultdict(list)
    for row in _rows("terms"):
        terms[row["codelist"]].append(row)
    lists = {}
    for row in _rows("codelists"):
        spelled = "name" if row["names_of"] else "term"
        codes = {term[spelled]: term["code"] for term in terms[row["names_of"] or row["short_name"]]}
        flags = bool(row["extensible"]), bool(row["complete"])
        lists[row["short_name"]] = Codelist(row["code"], row["name"], *flags, codes)
    countries = {country.alpha3: "" for country in iso3166.countries}
    return lists | {"COUNTRY": Codelist("ISO 3166-1 alpha-3", "Country", False, True, countries)}


def _dataset(row: dict[str, str]) -> Dataset:
    variables = {}
    for marked in row["variables"].split():
        name, core = marked.rstrip("!+"), _CORE.get(marked[-1], "Perm")
        variables[name.replace("--", row["name"])] = _variable(name, row["name"], core)
    return Dataset(row["name"], row["label"], row["class"], variables)


def _variable(name: str, place: str, core: Core) -> Variable:
    exception = _variable_rows().get((name, place), {})
    facts = _variable_rows()[name, ""] | {key: "" if cell == "-" else cell for key, cell in exception.items() if cell}
    lists = tuple(facts["codelists"].split())
    return Variable(facts["label"], cast(VariableType, facts["type"]), core, facts["role"], lists, facts["format"])


@cache
def _variable_rows() -> dict[tuple[str, str], dict[str, str]]:
    return {(row["name"], place): row for row in _rows("variables") for place in row["only_in"].split() or [""]}


def _rows(table: str) -> list[dict[str, str]]:
    with (Path(__file__).with_name("facts") / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
