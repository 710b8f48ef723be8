"""Edits, verdicts, amendments and the report, without Prefect."""

import pytest

from tests.accounts import add_accounts, signer
from tests.protocol.typesetting import typeset
from trialflow.errors import AccessDenied, InputError
from trialflow.protocol import signoff
from trialflow.protocol.amendment import Version, compare_versions
from trialflow.protocol.draft import write_draft
from trialflow.protocol.edits import plan_edits
from trialflow.protocol.extraction import extract
from trialflow.protocol.review import Decisions
from trialflow.records.signatures import Signer, note_author
from trialflow.report.protocol import write_report
from trialflow.settings.protocol import ProtocolSettings
from trialflow.study_data.protocol import EXCLUSION, INCLUSION, write_protocol
from trialflow.tasks.pipeline_run import pipeline_run
from trialflow.tasks.signing import list_signatures

PARAGRAPHS = "# Objectives\nTo assess <b>flares</b>.\n# Inclusion Criteria\nAdults with gout.\nAble to read."


@pytest.fixture
def run(tmp_path, draft_of):
    def publish(protocol):
        with pipeline_run("protocol", tmp_path) as started:
            draft = draft_of(protocol, decisions=signoff.load_decisions(tmp_path))
            started.finish({}, write_draft(tmp_path / "protocol", draft), {})
        return draft

    return publish


def verdict(draft, by=None, **changes):
    return signoff.Verdict("approve", by or Signer("Ann Example"), "Checked", draft.review.hash, "test", **changes)


def test_an_edit_is_audited_and_follows_its_value_into_a_new_version(run, demo_protocol, tmp_path):
    edits = {
        "eligibility.exclusion.6": "Pregnancy.",
        "eligibility.exclusion.4": "Creatinine above 2 mg/dL.",
        "eligibility.inclusion.5": "",
        "eligibility.inclusion.6": "Added by hand.",
        "metadata.phase": "phase ii trial",
        "objectives.objectives.2": "To compare weight",
        "objectives.objectives.2.level": "primary",
        "objectives.objectives.2.endpoints.1": "Weight",
    }
    signed = signoff.record_verdict(tmp_path, verdict(run(demo_protocol), edits=edits))
    logged = [(each["old"], each["new"]) for each in signoff.verdicts(tmp_path)[0].details["edits"]]
    assert (EXCLUSION[5], "Pregnancy.") in logged
    assert run(demo_protocol).review.hash == signed
    assert [each.state for each in list_signatures(tmp_path)] == ["valid"]

    later = run(write_protocol(tmp_path / "v2.pdf", exclusion=EXCLUSION[4:]))

    found, objective = later.extraction, later.extraction.objectives.objectives[1]
    assert [each.text for each in found.eligibility.exclusion] == [EXCLUSION[4], "Pregnancy.", EXCLUSION[6]]
    assert [each.text for each in found.eligibility.inclusion] == [*INCLUSION[:4], "Added by hand."]
    assert (objective.text, objective.level, objective.endpoints[0].text) == ("To compare weight", "primary", "Weight")
    assert (found.metadata.phase.term, later.quality.passed) == ("PHASE II TRIAL", True)
    assert [edit.old for edit in later.review.lapsed] == [EXCLUSION[3]]
    assert [each.state for each in list_signatures(tmp_path)] == ["void"]


def test_an_approval_keeps_the_doubtful_items_that_it_does_not_answer(run, tmp_path):
    protocol = typeset(tmp_path / "p.pdf", PARAGRAPHS)
    draft = run(protocol)
    (item,) = (item for item in draft.review.items if item.path == "eligibility.inclusion.2")
    signoff.record_verdict(tmp_path, verdict(draft, answers={item.id: "remove"}))
    decided = run(protocol)
    assert [each.text for each in decided.extraction.eligibility.inclusion] == ["Adults with gout."]
    assert decided.review.items == []


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"metadata.sponser": "X"}, "Did you mean metadata.sponsor"),
        ({"design.blinding": "very"}, "Choose from: DOUBLE BLIND"),
        ({"design.planned_size": "many"}, "Write it like 120"),
        ({"metadata.dates.1": "2021-02-30"}, "Write it like"),
        ({"metadata.title.level": "primary"}, "nothing to change"),
        ({"eligibility.inclusion.40": "X"}, "there is no value"),
    ],
)
def test_a_bad_edit_is_refused(demo_protocol, edit, message):
    with pytest.raises(InputError, match=message):
        plan_edits(extract(demo_protocol), edit)


def test_nobody_signs_a_file_that_was_changed_by_hand_or_a_stale_draft(run, demo_protocol, tmp_path):
    draft = run(demo_protocol)
    signoff.record_verdict(tmp_path, verdict(draft, edits={"metadata.acronym": "FICT"}))
    with pytest.raises(InputError, match="has changed since it was shown"):
        signoff.record_verdict(tmp_path, verdict(draft))
    draft = run(demo_protocol)
    (tmp_path / "protocol/usdm.json").write_text("{}")
    with pytest.raises(InputError, match="not as its run made it"):
        signoff.record_verdict(tmp_path, verdict(draft))


def test_with_accounts_only_a_reviewer_who_is_not_the_author_signs(run, demo_protocol, tmp_path):
    draft = run(demo_protocol)
    add_accounts(tmp_path, {"rey": "reviewer", "roy": "reviewer"})
    note_author(tmp_path, signoff.KIND, draft.review.extracted, "roy")
    for refused in (Signer("Ann Example"), signer(tmp_path, "roy")):
        with pytest.raises(AccessDenied):
            signoff.record_verdict(tmp_path, verdict(draft, refused))
    signoff.record_verdict(tmp_path, verdict(draft, signer(tmp_path, "rey")))
    assert [(each.kind, each.identity, each.state) for each in list_signatures(tmp_path)] == [
        ("protocol review", "signed", "valid")
    ]


def test_an_amendment_shows_what_changed_and_not_what_was_renumbered(demo_protocol, draft_of, tmp_path):
    inclusion = [text.replace("10.5%", "11.0%") for text in (*INCLUSION, "Owns a telephone.")]
    drafts = [
        draft_of(demo_protocol),
        draft_of(write_protocol(tmp_path / "v2.pdf", 300, "2.0", inclusion, EXCLUSION[1:])),
    ]
    drafts[1].printed.tables[0].cells.append((0, 1, "X"))
    amendment = compare_versions(*(Version(each.document, each.extraction, each.printed) for each in drafts))
    assert [(change.kind, change.old, change.new) for change in amendment.values] == [
        ("changed", "1.0", "2.0"),
        ("changed", INCLUSION[2], inclusion[2]),
        ("added", "", "Owns a telephone."),
        ("removed", EXCLUSION[0], ""),
        ("changed", "Informed consent: Screening", "Informed consent: Screening, Baseline"),
    ]
    assert [change.subject for change in amendment.text if change.kind == "removed"] == ["Exclusion Criteria"]
    page = write_report(tmp_path, "run", drafts[1], ProtocolSettings(), None, amendment).read_text(encoding="utf-8")
    assert '<del class="bad">10.5%</del> <ins class="good">11.0%</ins>' in page


def test_the_report_shows_each_value_on_its_page_and_keeps_text_as_text(draft_of, tmp_path):
    draft = draft_of(typeset(tmp_path / "p.pdf", PARAGRAPHS), decisions=Decisions())
    page = write_report(tmp_path, "run", draft, ProtocolSettings(), None, None).read_text(encoding="utf-8")
    assert page.count('class="excerpt page-') == len([*draft.extraction.values(), *draft.review.items])
    assert ".page-2 { background-image: url(data:image/webp" in page
    assert "&lt;b&gt;flares" in page
    assert "<b>flares" not in page
