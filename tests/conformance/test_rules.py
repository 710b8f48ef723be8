"""Every rule fires on a faulty version of a tiny study and stays quiet on the sound one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from trialflow.conformance.datasets import Study, recognise
from trialflow.conformance.engine import run_rules
from trialflow.conformance.rule import core_id
from trialflow.conformance.rules import RULES
from trialflow.standards.catalogue import load_standards
from trialflow.tables.table import Storage, Table

STANDARDS = load_standards()
# These report files, or can only be listed as not run. test_folder.py covers them.
WITHOUT_CASE = {"TF-UNCHECKED-FILE", "TF-MEDDRA", "CORE-001081"}


def read_cases():
    for line in Path(__file__).with_name("rule_cases.txt").read_text(encoding="utf-8").splitlines():
        rules, arrow, study = line.partition(" => ")
        for key, *words in (rule.split(":") for rule in rules.split() if arrow and not line.startswith("#")):
            filled = re.sub(r"\$(\d)", lambda found, words=words: words[int(found[1]) - 1], study)
            versions = (re.sub(r"\{(.*?)\|(.*?)\}", side, filled) for side in (r"\1", r"\2"))
            yield (core_id(int(key)) if key.isdigit() else f"TF-{key}", *versions)


CASES = list(read_cases())


def spelled(text):
    return re.sub(r"(.)\*(\d+)", lambda found: found[1] * int(found[2]), text).replace("_", " ")


def dataset(description):
    head, *variables = description.split()
    name, state, label = re.fullmatch(r"([^.@]+)\.?([a-z]*)@?(.*)", head).groups()
    parts = dict.fromkeys([] if re.fullmatch("T[ADEIMSV]", name) else ["USUBJID"], ("S1", "", ""))
    for variable in variables:
        key, *described = re.fullmatch(r"(.*?)=([^@#]*)@?([^#]*)#?(.*)", variable).groups()
        parts[key.replace("--", name[:2])] = described
    parts = {key: described for key, described in parts.items() if described[0] != "-"}
    rows = max(values.count(",") + 1 for values, _, _ in parts.values())
    columns, storage = {}, {}
    for key, (values, _, length) in parts.items():
        cells = pd.Series(np.resize(spelled(values).split(","), rows), dtype="str")
        standard = STANDARDS.variable(name, key)
        numeric = bool(standard and standard.type == "Num" and cells.str.fullmatch(r"(-?\d[\d.]*)?").all())
        columns[key] = cells.str.strip().replace("", None).astype(float if numeric else "str")
        storage[key] = Storage(numeric, int(length or 0), np.flatnonzero(cells.str.startswith(" ")))
    table = Table(
        f"{name}.xpt",
        None,
        pd.DataFrame(columns).head(0 if state == "empty" else rows),
        labels={key: spelled(described[1]) for key, described in parts.items()},
        label=spelled(label),
        name="OTHER" if state == "renamed" else name,
        storage={} if state == "csv" else storage,
    )
    return replace(recognise(table, STANDARDS), size=6 * 2**30 if state == "huge" else 0)


def run(rule, description):
    found, not_run = run_rules(Study([dataset(part) for part in description.split(";")], STANDARDS), [RULES[rule]])
    assert not not_run
    return found


@pytest.mark.parametrize(("rule", "faulty", "sound"), CASES, ids=[case[0] for case in CASES])
def test_a_rule_tells_faulty_from_sound(rule, faulty, sound):
    assert run(rule, faulty)
    assert not run(rule, sound)
    if original := RULES[rule].repeats:
        assert run(original, faulty)


def test_every_rule_has_a_case():
    assert set(RULES) - {rule for rule, _, _ in CASES} == WITHOUT_CASE


def test_every_core_rule_is_declared(shared):
    published = pd.read_csv(shared / "data/conformance/rules.csv")["core_id"]
    assert {rule.core_id for rule in RULES.values()} - {None} == set(published)
