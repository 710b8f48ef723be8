import pytest

from trialflow.standards.terminology import MAPPED_CODELISTS, codelists, find_term, likely_codelists, synonyms


@pytest.mark.parametrize(
    ("value", "codelist", "term"),
    [
        ("female", "SEX", "F"),
        ("1", "SEX", None),  # A code means nothing without its decode.
        ("Femal", "SEX", None),  # Nothing is matched by similarity.
        ("2 - Moderate", "AESEV", "MODERATE"),
        ("Mild Adverse Event", "AESEV", "MILD"),
        ("Mild to moderate", "AESEV", None),
        ("not_recovered_not_resolved", "OUT", "NOT RECOVERED/NOT RESOLVED"),
        ("Recovered (with sequelae)", "OUT", "RECOVERED/RESOLVED WITH SEQUELAE"),
        ("Non-Hispanic", "ETHNIC", "NOT HISPANIC OR LATINO"),
        ("Oral (PO)", "ROUTE", "ORAL"),
        ("b.i.d.", "FREQ", "BID"),
        ("Pt withdrew consent", "NCOMPLT", "WITHDRAWAL BY SUBJECT"),
        ("Discontinued due to adverse event", "NCOMPLT", "ADVERSE EVENT"),
        ("Not completed", "NCOMPLT", None),
        ("U.S.A.", "COUNTRY", "USA"),
        ("NA", "COUNTRY", None),
        ("µmol/l", "UNIT", "umol/L"),
        ("x10³/µL", "UNIT", "10^9/L"),
        ("°F", "VSRESU", "F"),
        ("mm[Hg]", "VSRESU", "mmHg"),
        ("g/l", "UNIT", "g/L"),
        ("G/L", "UNIT", None),  # Giga or grams.
        ("", "NY", None),
    ],
)
def test_find_term(value, codelist, term):
    assert find_term(value, [codelist]) == term


@pytest.mark.parametrize("name", sorted(set(MAPPED_CODELISTS) - {"COUNTRY"}))
def test_every_term_and_synonym_leads_to_its_own_term(name):
    assert synonyms(name).keys() <= codelists()[name].terms.keys()
    for term in codelists()[name].terms:
        assert {find_term(text, [name]) for text in (term, *synonyms(name).get(term, []))} == {term}


def test_the_likeliest_codelist_comes_first():
    assert likely_codelists({"Mild": 5, "Severe": 4, "Awful": 1})[0] == "AESEV"


def test_units_are_suggested_only_where_no_narrower_codelist_fits():
    assert likely_codelists({"YEARS": 9}) == ["AGEU"]
    assert likely_codelists({"mg/dL": 9}) == ["UNIT"]
