"""The built-in facts against the published SDTMIG 3.4 and NCI terminology."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from trialflow.standards.catalogue import load_standards
from trialflow.standards.importing import read_standards
from trialflow.standards.store import save


@pytest.fixture(scope="module")
def variables(shared):
    return pd.read_csv(shared / "data/standards/sdtmig_3.4_variables.csv", keep_default_na=False)


@pytest.fixture(scope="module")
def terminology(shared):
    """For each short name: the code, the name, whether it is extensible, and the terms."""
    path = shared / "data/standards/sdtm_terminology_2025-03.txt.gz"
    rows = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, quoting=3, usecols=range(5)).to_numpy()
    lists = {
        code: (short, (code, name, is_open == "Yes", {})) for code, parent, is_open, name, short in rows if not parent
    }
    for code, parent, _, _, term in rows:
        if parent:
            lists[parent][1][3][term] = code
    return dict(lists.values())


def test_every_variable_with_its_order_label_type_core_and_role(variables):
    datasets = load_standards().datasets
    assert datasets.keys() == set(variables["Dataset Name"])
    for name, rows in variables.sort_values("Variable Order").groupby("Dataset Name"):
        ours = [[key, v.label, v.type, v.core, v.role] for key, v in datasets[name].variables.items()]
        assert ours == rows[["Variable Name", "Variable Label", "Type", "Core", "Role"]].to_numpy().tolist()


def test_the_codelists_of_variables(variables, terminology):
    standards, current = load_standards(), {facts[0] for facts in terminology.values()}
    for dataset, name, published in variables[
        ["Dataset Name", "Variable Name", "CDISC CT Codelist Code(s)"]
    ].to_numpy():
        lists = [each for each in standards.datasets[dataset].variables[name].codelists if each != "COUNTRY"]
        expected = [code for code in re.findall(r"C\d+", published) if code in current]
        assert [standards.codelists[each].code for each in lists] == expected, name


def test_labels_and_classes_of_datasets(shared):
    rows = pd.read_csv(shared / "data/standards/sdtmig_3.4_datasets.csv", encoding="utf-8-sig").to_numpy()
    ours = {name: (dataset.label, dataset.kind) for name, dataset in load_standards().datasets.items()}
    assert ours == {name: (label, kind.lower().replace("-", " ")) for _, kind, name, label, _ in rows}


def test_codelists_with_their_terms_and_codes(terminology):
    for name, ours in load_standards().codelists.items():
        if name != "COUNTRY":
            *heading, published = terminology[name]
            assert [ours.code, ours.name, ours.extensible] == heading
            assert ours.terms.items() <= published.items(), name
            assert ours.complete == (ours.terms == published), name


def test_importing_the_published_files_changes_no_fact_and_completes_the_codelists(shared, terminology, user_standards):
    before = load_standards()
    for file in (shared / "data/standards").glob("sdtm*"):
        save(*read_standards(file), user_standards)
    after = load_standards()
    assert after.datasets == before.datasets
    assert {name: after.codelists[name].terms for name in terminology} == {n: f[3] for n, f in terminology.items()}
    assert after.codelists["LBTEST"] == replace(
        before.codelists["LBTEST"], complete=True, terms=terminology["LBTEST"][3]
    )


def test_a_closed_codelist_is_complete_so_that_no_valid_term_is_refused():
    assert not [name for name, each in load_standards().codelists.items() if not each.extensible and not each.complete]


def test_a_test_s_code_and_name_share_their_nci_code():
    lists = load_standards().codelists
    assert lists["LBTESTCD"].terms["ALT"] == lists["LBTEST"].terms["Alanine Aminotransferase"] == "C64433"


def test_the_model_allows_every_variable_of_a_general_class_with_the_same_type():
    standards = load_standards()
    for dataset in standards.datasets.values():
        model = {n.replace("--", dataset.name): v for n, v in standards.model_variables(dataset.kind).items()}
        assert bool(model) == (dataset.kind in ("events", "interventions", "findings", "findings about"))
        assert not [n for n, v in dataset.variables.items() if model and (n not in model or model[n].type != v.type)]


@pytest.mark.parametrize(
    ("dataset", "name", "expected"),
    [
        ("AE", "AESEQ", ("Num", "Req")),
        ("AE", "AEDY", ("Num", "Model")),
        ("SUPPAE", "QVAL", ("Char", "Req")),
        ("XA", "XASTRESN", ("Num", "Model")),  # a custom domain
        ("AE", "AETESTCD", None),  # of another class
        ("AE", "CMSEQ", None),
    ],
)
def test_a_variable_comes_from_the_guide_or_else_the_model(dataset, name, expected):
    found = load_standards().variable(dataset, name)
    assert (found and (found.type, found.core)) == expected
