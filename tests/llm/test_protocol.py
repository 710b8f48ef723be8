import pytest

from trialflow.protocol.advice import UNVERIFIED
from trialflow.protocol.assist_schedule import advise
from trialflow.protocol.draft import make_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.protocol.schedule.printed import Printed
from trialflow.protocol.schedule.tables import read_schedule
from trialflow.settings.protocol import ProtocolSettings
from trialflow.study_data.protocol import write_protocol


@pytest.fixture(scope="module")
def protocol(tmp_path_factory):
    return write_protocol(tmp_path_factory.mktemp("protocol") / "protocol.pdf")


def script(providers, values, quotes):
    providers.script = {
        "protocol_values": lambda seen: {"values": [each for each in values if each["field"] in seen.data["fields"]]},
        "protocol_quotes": lambda seen: {"quotes": [{"id": v["id"]} | quotes[v["field"]] for v in seen.data["values"]]},
    }


def test_values_are_checked_asked_again_and_reviewed(protocol, providers, assistant):
    document, rules = read_document(protocol), extract(protocol)
    sponsor, title, printed = rules.metadata.sponsor, rules.metadata.title, read_schedule(document)
    rules.metadata.sponsor, rules.metadata.acronym = None, None
    rules.metadata.title = title.model_copy(update={"text": "A misread title"})
    real = {"metadata.sponsor": sponsor, "metadata.title": title}
    values = [{"field": field, "text": value.text} for field, value in real.items()]
    values += [{"field": "metadata.acronym", "text": "MIRAGE"}, {"field": "metadata.phase", "text": "P", "term": "IX"}]
    quotes = {field: value.source.model_dump(include={"page", "quote"}) for field, value in real.items()}
    invented = {"page": 1, "quote": "MIRAGE"}
    script(providers, values, quotes | {"metadata.acronym": invented, "metadata.phase": invented})
    proposal = {"kind": "domain", "target": "A1.1"} | quotes["metadata.title"]
    providers.script["protocol_schedule"] = [{"proposals": [proposal | {"value": "QS"}, proposal | {"value": "ZZ"}]}]
    asking = assistant()
    merged, advice = advise(asking, document, rules, printed, 0.9)

    assert (merged.metadata.sponsor.origin, merged.metadata.acronym) == ("model", None)
    tries = [each.data for each in providers.asked("protocol_values") if "metadata.phase" in each.data["fields"]]
    assert len(tries) == 3 and set(tries[1]["fields"]) == {"metadata.acronym", "metadata.phase"}
    assert "not on page 1" in tries[1]["findings"][0] and "no standard term" in tries[1]["findings"][1]
    assert [change.fields for change in advice.changes] == [{"domains": ["QS"]}] and not asking.record.failures

    draft = make_draft(document, merged, Decisions(), ProtocolSettings(), printed, advice)
    items = {item.path: item for item in draft.review.items}
    assert draft.extraction.metadata.title.text == "A misread title" and {*real, "schedule"} <= set(items)
    decisions = Decisions(answers={items["metadata.title"].id: "apply"})
    taken = make_draft(document, merged, decisions, ProtocolSettings(), printed, advice)
    assert taken.extraction.metadata.title.text == title.text


def test_what_is_read_from_images_is_unverified(protocol, providers, assistant, tmp_path):
    import pypdfium2

    with pypdfium2.PdfDocument(protocol) as pdf:
        pdf.new_page(600, 800)
        page = len(pdf)
        pdf.save(tmp_path / "scanned.pdf")
    document, rules = read_document(tmp_path / "scanned.pdf"), extract(tmp_path / "scanned.pdf")
    rules.metadata.acronym = None
    script(
        providers,
        [{"field": "metadata.acronym", "text": "SCAN"}],
        {"metadata.acronym": {"page": page, "quote": "SCAN"}},
    )
    table = {"page": page, "title": "Visits", "columns": [["Day 1"], ["Day 8"]], "activities": ["ECG"]}
    tables = [table | {"marks": [{"activity": 0, "column": column, "text": "X"}]} for column in (1, 7)]
    providers.script["protocol_tables"] = [{"tables": tables}]
    merged, advice = advise(assistant(), document, rules, Printed(), 0.9)
    draft = make_draft(document, merged, Decisions(), ProtocolSettings(), Printed(), advice)
    assert merged.metadata.acronym.source.section == UNVERIFIED
    assert [UNVERIFIED in each.title for each in draft.printed.tables] == [True]
    assert len(draft.schedule.occurrences) == 1 and any(UNVERIFIED in item.question for item in draft.review.items)
