"""The built-in facts against the published SDTMIG 3.4 and NCI terminology."""

import pandas as pd
import pytest

from trialflow.standards.domains import load_domains, supplemental_domain
from trialflow.standards.terminology import codelists

DOMAINS = load_domains() | {"SUPPQUAL": supplemental_domain()}


@pytest.fixture(scope="module")
def variables(shared):
    return pd.read_csv(shared / "data/standards/sdtmig_3.4_variables.csv", keep_default_na=False)


@pytest.fixture(scope="module")
def terminology(shared):
    path = shared / "data/standards/sdtm_terminology_2025-03.txt.gz"
    table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, quoting=3, usecols=[0, 1, 2, 4])
    return table.set_axis(["code", "codelist", "extensible", "value"], axis=1)


def terms_of(terminology, name):
    code = terminology.query("codelist == '' and value == @name")["code"].item()
    return dict(terminology.loc[terminology["codelist"] == code, ["value", "code"]].to_numpy())


@pytest.mark.parametrize("name", DOMAINS)
def test_variables_with_their_order_labels_types_and_core(variables, name):
    rows = variables[variables["Dataset Name"] == name].sort_values("Variable Order")
    ours = [(key, v.label, v.type, v.core) for key, v in DOMAINS[name].variables.items() if v.core != "Model"]
    assert ours == list(rows[["Variable Name", "Variable Label", "Type", "Core"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("name", DOMAINS)
def test_the_codelists_of_variables(variables, name):
    rows = variables[variables["Dataset Name"] == name]
    for variable, published in rows[["Variable Name", "CDISC CT Codelist Code(s)"]].to_numpy():
        lists = [each for each in DOMAINS[name].variables[variable].codelists if each != "COUNTRY"]
        assert all(codelists()[each].code in published for each in lists), variable


def test_labels_and_classes_of_domains(shared):
    rows = pd.read_csv(shared / "data/standards/sdtmig_3.4_datasets.csv", encoding="utf-8-sig", index_col=2)
    for name, domain in load_domains().items():
        assert (domain.label, domain.kind) == (
            rows["Dataset Label"][name],
            rows["Class"][name].lower().replace("-", " "),
        )


@pytest.mark.parametrize("name", sorted(codelists().keys() - {"COUNTRY"}))
def test_codelists_with_their_terms_and_codes(terminology, name):
    ours, published = codelists()[name], terms_of(terminology, name)
    heading = terminology.query("codelist == '' and value == @name").iloc[0]
    assert (ours.code, ours.extensible) == (heading["code"], heading["extensible"] == "Yes")
    assert ours.terms.items() <= published.items()
    assert ours.complete == (ours.terms == published)
    assert ours.complete or ours.extensible  # Otherwise the reviewer would refuse a valid term.


@pytest.mark.parametrize("name", ["LB", "VS"])
def test_codes_and_names_of_tests(terminology, name):
    codes, names = terms_of(terminology, f"{name}TESTCD"), terms_of(terminology, f"{name}TEST")
    for code, test in DOMAINS[name].tests.items():
        assert codes[code] == names[test.name] == test.code, code


@pytest.mark.parametrize("name", ["LB", "VS"])
def test_every_unit_of_a_test_is_a_term(name):
    terms = {*codelists()["UNIT"].terms, *codelists()["VSRESU"].terms, None}
    for code, test in DOMAINS[name].tests.items():
        assert {test.unit, *test.conversions, *test.usual} <= terms, code
