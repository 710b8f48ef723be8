from dataclasses import replace

import pytest

from tests.accounts import add_accounts, password_of, signer
from tests.pipeline import draft
from trialflow.errors import AccessDenied, CheckFailed
from trialflow.records import signing_codes
from trialflow.records.audit import AuditTrail
from trialflow.records.signatures import Document, Signer, Verifier, by_password, note_author, sign
from trialflow.records.signing_codes import by_code, issue_code
from trialflow.records.studies import register
from trialflow.records.verification import verify_results
from trialflow.sdtm.drafting import basis
from trialflow.sdtm.signoff import Verdict, approval, record_verdict, spec_authors
from trialflow.sdtm.spec_files import publish_spec
from trialflow.tasks.signing import list_signatures

pytestmark = pytest.mark.usefixtures("cheap_passwords")
DOCUMENT = Document("package", "a" * 64)


@pytest.fixture
def accounts(tmp_path):
    return add_accounts(tmp_path, {"rey": "reviewer", "ray": "reviewer", "vic": "viewer"})


def approve(results, who, document=DOCUMENT):
    return sign(results, who, "package.signed", document, "approval", reason="Read it")


def test_a_signature_binds_name_time_meaning_content_and_place(tmp_path, accounts):
    entry = approve(tmp_path, signer(tmp_path, "rey"))
    statement, verifier = entry.details["signature"], Verifier(tmp_path)
    assert (statement["full_name"], statement["time"][-6:]) == ("Rey Example", "+00:00")
    assert verifier.fault(entry) is None
    changed = [
        replace(entry, actor="ray"),
        replace(entry, previous_hash="0" * 64),
        replace(entry, details=entry.details | {"reason": "Other"}),
        *(
            replace(entry, details=entry.details | {"signature": statement | {field: "b" * 64}})
            for field in ("full_name", "time", "meaning", "hash", "public_key", "value")
        ),
    ]
    assert {verifier.fault(each) for each in changed} == {"its signature does not match it"}


def test_someone_elses_key_or_none_is_found(tmp_path, accounts):
    borrowed = approve(tmp_path, replace(signer(tmp_path, "ray"), name="rey"))
    unsigned = AuditTrail(tmp_path).append("package.signed", "rey", signature={"kind": "package"})
    assert verify_results(tmp_path).problems == [
        f"Entry {borrowed.number} cannot be trusted: the key is not the signer's.",
        f"Entry {unsigned.number} cannot be trusted: it is not signed, although there were accounts.",
    ]


def test_signatures_outlast_a_new_password_but_the_old_key_signs_no_more(tmp_path, accounts):
    old = signer(tmp_path, "rey")
    approve(tmp_path, old)
    accounts.set_password(accounts.get("ada"), "rey", "another fictitious password")
    approve(tmp_path, by_password(tmp_path, "rey", "another fictitious password", "test"))
    assert verify_results(tmp_path).problems == []
    with pytest.raises(AccessDenied):
        by_password(tmp_path, "rey", password_of("rey"), "test")
    assert Verifier(tmp_path).fault(approve(tmp_path, old))


def test_a_name_alone_signs_only_until_there_are_accounts(tmp_path):
    assert approve(tmp_path, Signer("Ann Example")).details["identity"] == "self-declared"
    add_accounts(tmp_path)
    for refused in (Signer("rey"), signer(tmp_path, "vic"), signer(tmp_path, "ada")):
        with pytest.raises(AccessDenied):
            approve(tmp_path, refused)
    assert verify_results(tmp_path).problems == []


def test_a_signing_code_works_once_for_its_owner_and_document(tmp_path, accounts, monkeypatch):
    def code():
        return issue_code(tmp_path, signer(tmp_path, "rey"), DOCUMENT)

    good = code()
    assert good.replace("-", "").encode() not in accounts.trail.path.read_bytes()
    approve(tmp_path, by_code(tmp_path, "Rey", good.lower(), DOCUMENT.hash))
    misused = code()
    refused = [("rey", good, DOCUMENT.hash), ("ray", misused, DOCUMENT.hash), ("rey", misused, DOCUMENT.hash)]
    refused += [("rey", code(), "b" * 64), ("rey", "", DOCUMENT.hash), ("rey", password_of("rey"), DOCUMENT.hash)]
    monkeypatch.setattr(signing_codes, "MINUTES", 0)
    for arguments in [*refused, ("rey", code(), DOCUMENT.hash)]:
        with pytest.raises(AccessDenied):
            by_code(tmp_path, *arguments)
    assert verify_results(tmp_path).problems == []


@pytest.fixture
def offered(study):
    """A spec that `rey` drafted, in a study where `rey` and `ray` review."""
    mapped = draft(study)
    register(mapped.study.member)
    publish_spec(
        mapped.study.results, mapped.spec, basis(mapped.study, mapped.tables), [t.info for t in mapped.tables], []
    )
    note_author(mapped.study.results, "spec", mapped.spec.hash, "rey")
    add_accounts(mapped.study.results, {"rey": "reviewer", "ray": "reviewer"}, study="study")
    return mapped


def decide(mapped, name, action="approve", **changes):
    who = signer(mapped.study.results, name)
    study = type(mapped.study)(mapped.study.folder, mapped.study.results)
    return record_verdict(study, Verdict(action, name, "Checked", mapped.spec.hash, "test", signer=who, **changes))


def edited_copy(mapped, folder):
    text = (mapped.study.results / "spec/spec.json").read_text().replace('"Adverse Events"', '"Zorbitis Events"')
    (folder / "edited.json").write_text(text)
    return folder / "edited.json"


def test_the_author_cannot_approve_unless_that_is_configured(offered):
    with pytest.raises(AccessDenied, match="rey is an author of this spec"):
        decide(offered, "rey")
    assert not approval(offered.study.results, offered.spec)
    (offered.study.folder / "study.yaml").write_text("review: {author_may_approve: true}")
    assert approval(offered.study.results, decide(offered, "rey")).details["signature"]["by_author"]


def test_who_edits_is_an_author_but_who_answers_a_decision_is_not(offered, tmp_path):
    with pytest.raises(AccessDenied, match="ray is an author"):
        decide(offered, "ray", edited=edited_copy(offered, tmp_path))
    signed = decide(offered, "ray", answers={"partial_dates": "first"})
    assert signed.hash != offered.spec.hash
    assert spec_authors(offered.study.results) == {"rey"}


def test_the_values_of_an_edit_are_encrypted_and_its_editor_cannot_approve_later(offered, tmp_path):
    offered.spec = decide(offered, "ray", "reject", edited=edited_copy(offered, tmp_path))
    [entry] = AuditTrail(offered.study.results).entries("spec.rejected")
    assert "Zorbitis" not in str(entry)
    assert "Zorbitis" in str(entry.private())
    with pytest.raises(AccessDenied, match="ray is an author"):
        decide(offered, "ray")


def test_a_changed_spec_shows_its_signature_as_void(offered, tmp_path):
    results = offered.study.results
    decide(offered, "ray")
    assert [(each.full_name, each.meaning, each.state) for each in list_signatures(results)] == [
        ("Ray Example", "approval", "valid")
    ]
    edited_copy(offered, tmp_path).replace(results / "spec/spec.json")
    assert [each.state for each in list_signatures(results)] == ["void"]


def test_an_approval_that_was_slipped_into_the_trail_does_not_count(offered):
    AuditTrail(offered.study.results).append("spec.approved", "ray", spec_hash=offered.spec.hash)
    with pytest.raises(CheckFailed, match="not signed, although there were accounts"):
        approval(offered.study.results, offered.spec)
