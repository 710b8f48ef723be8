import pytest

from tests.eligibility.test_funnel import TABLES
from trialflow.eligibility.assessment import assess, read_source
from trialflow.eligibility.assist import advise
from trialflow.settings import Settings

TEXT = "Whoever, had it not been for the 6 months just gone, would never have known gout, unless so be it"
GOUT = {"operator": "ATOM", "words": "gout", "category": "condition"}
WITHIN = {"kind": "within", "amount": 6, "unit": "month"}


@pytest.mark.parametrize(
    ("nodes", "fault"),
    [
        ([GOUT | {"window": WITHIN}], None),
        ([GOUT | {"window": WITHIN | {"amount": 9}}], "a number that the criterion lacks"),
        ([GOUT], "leaves out a number"),
        ([GOUT | {"window": WITHIN, "words": "lupus"}], "words that the criterion lacks"),
        ([{"operator": "NOT", "operands": [0]}], "no tree"),
    ],
)
def test_a_tree_must_keep_to_the_text(nodes, fault, providers, assistant, tmp_path):
    (tmp_path / "criteria.txt").write_text(f"Inclusion criteria:\n1. Age 18 years or older\n2. {TEXT}\n")
    criteria, usdm = read_source(tmp_path / "criteria.txt", tmp_path)
    providers.script["eligibility_trees"] = [{"trees": [{"id": 0, "name": "Recent gout", "nodes": nodes}]}]
    asking = assistant()
    advice = advise(asking, criteria, Settings().eligibility, tmp_path)
    age, block = assess(criteria, usdm, Settings(), tmp_path, advice).blocks
    assert [each["text"] for each in providers.seen[0].data["criteria"]] == [TEXT] and age.origin == "rules"
    if fault:
        assert block.origin == "rules" and fault in asking.record.notes["Trees, part 1"][0]
    else:
        assert (block.origin, block.name, block.logic) == ("model", "Recent gout", "gout (within 6 months)")
        assert block.needs_review


def test_a_synonym_counts_only_if_the_vocabulary_has_it(providers, assistant, tmp_path):
    (tmp_path / "omop").mkdir()
    for name, text in TABLES.items():
        (tmp_path / "omop" / f"{name}.csv").write_text(text, encoding="utf-8")
    (tmp_path / "criteria.txt").write_text("Inclusion criteria:\n1. Zorbitis\n2. Quuxosis\n")
    criteria, usdm = read_source(tmp_path / "criteria.txt", tmp_path)
    names = {"zorbitis": ["Wheezing lung", "Asthma"], "quuxosis": ["12", "999999"]}
    providers.script["eligibility_synonyms"] = lambda seen: {
        "synonyms": [{"term": term, "names": names[term.lower()]} for term in seen.data["terms"]]
    }
    settings = Settings(eligibility={"omop": str(tmp_path / "omop"), "as_of": "2024-06-30"})
    advice = advise(assistant(), criteria, settings.eligibility, tmp_path)
    assert list(advice.synonyms.values()) == ["Asthma"]
    blocks = assess(criteria, usdm, settings, tmp_path, advice).blocks
    assert [each.status for each in blocks] == ["QUERYABLE", "SCREENING_ONLY"]
