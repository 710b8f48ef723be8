from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from tests.accounts import add_accounts, password_of
from tests.records.tampering import execute
from trialflow.errors import AccessDenied, InputError
from trialflow.records import tokens
from trialflow.records.accounts import Accounts
from trialflow.records.roles import Account
from trialflow.records.studies import Member, save_members
from trialflow.records.verification import verify_results

pytestmark = pytest.mark.usefixtures("cheap_passwords")


@pytest.fixture
def accounts(tmp_path, backend):
    return add_accounts(tmp_path, study="ABC-1")


def attempt(accounts, name, password):
    with suppress(AccessDenied):
        return accounts.log_in(name, password, "test")


def test_a_login_is_audited_and_no_secret_is_stored(tmp_path):
    accounts = add_accounts(tmp_path)
    assert attempt(accounts, " REY ", password_of("rey")).full_name == "Rey Example"
    assert not attempt(accounts, "rey", password_of("dan"))
    assert not attempt(accounts, password_of("rey"), "")  # typed into the wrong field
    token = tokens.issue(accounts, accounts.get("rey"), "nightly", 1)
    logins = accounts.trail.entries("login.succeeded", "login.failed")
    assert [(each.actor, each.details.get("cause")) for each in logins] == [
        ("rey", None),
        ("rey", "wrong password"),
        ("(unknown)", "unknown name"),
    ]
    stored = accounts.trail.path.read_bytes()
    assert b"$argon2id$" in stored
    assert b"fictitious password" not in stored
    assert token[-40:].encode() not in stored


@pytest.mark.parametrize(
    ("role", "allowed"),
    [
        ("viewer", "read"),
        ("data_manager", "read annotate run export"),
        ("reviewer", "read annotate sign audit"),
        ("administrator", "read annotate run export audit administer"),
        ("unblinded", "unblind"),
    ],
)
def test_a_role_gives_its_permissions_in_its_study_alone(role, allowed):
    account = Account("x", "X", None, ((role, "ABC-1"),))
    every = ["read", "annotate", "run", "export", "sign", "audit", "administer", "unblind"]
    assert [each for each in every if account.may(each, "folder", "abc-1")] == allowed.split()
    assert not any(account.may(each, "ABC-2") or account.may(each) for each in every)


def test_five_failures_lock_an_account_until_time_passes_or_it_is_enabled(accounts):
    for _ in range(4):
        attempt(accounts, "rey", "wrong")
    assert attempt(accounts, "rey", password_of("rey"))  # which starts the count again
    for unlock in (
        lambda: execute(accounts.trail, "UPDATE users SET locked_until = '2001' WHERE name = 'rey'"),
        lambda: accounts.set_enabled(accounts.get("ada"), "rey", True),
    ):
        for _ in range(5):
            attempt(accounts, "rey", "wrong")
        assert not attempt(accounts, "rey", password_of("rey"))
        unlock()
        assert attempt(accounts, "rey", password_of("rey"))


def test_parallel_guesses_get_five_tries_in_all(accounts):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda guess: attempt(accounts, "rey", str(guess)), range(12)))
    causes = [entry.details["cause"] for entry in accounts.trail.entries("login.failed")]
    assert (causes.count("wrong password"), causes.count("locked")) == (5, 7)


@pytest.mark.parametrize(
    ("name", "password", "cause"),
    [
        ("new", "short", "12 to 1,024"),
        ("new", "x" * 2000, "12 to 1,024"),
        ("new", "abababababababab", "too easy"),
        ("newcomer", "newcomernewcomer", "too easy"),
        ("a b", password_of("x"), "user name"),
        ("REY", password_of("x"), "taken"),
    ],
)
def test_a_bad_account_is_refused(tmp_path, name, password, cause):
    accounts = add_accounts(tmp_path)
    with pytest.raises(InputError, match=cause):
        accounts.add(accounts.get("ada"), name, "New Example", password, "viewer", "*")
    assert len(accounts.all()) == 4


def test_only_an_administrator_changes_accounts_and_one_always_remains(accounts):
    ada, rey = accounts.get("ada"), accounts.get("rey")
    for change in (
        lambda: accounts.add(None, "eve", "Eve Example", password_of("eve"), "administrator", "*"),
        lambda: accounts.grant(rey, "rey", "administrator", "ABC-1"),
        lambda: accounts.set_password(rey, "ada", password_of("eve")),
        lambda: accounts.set_enabled(rey, "ada", False),
    ):
        with pytest.raises(AccessDenied):
            change()
    for change in (
        lambda: accounts.withdraw(ada, "ada", "administrator", "*"),
        lambda: accounts.set_enabled(ada, "ada", False),
    ):
        with pytest.raises(InputError, match="no administrator"):
            change()
    accounts.grant(ada, "rey", "administrator", "ABC-1")
    accounts.grant(rey, "vic", "unblinded", "ABC-1")
    with pytest.raises(AccessDenied):
        accounts.grant(rey, "rey", "administrator", "*")
    assert accounts.get("ada").may("administer")
    assert verify_results(accounts.trail.results).problems == []


def test_a_role_given_behind_the_trail_is_found(accounts):
    execute(accounts.trail, "INSERT INTO roles VALUES ('vic', 'reviewer', '*')")
    assert verify_results(accounts.trail.results).problems == [
        "The role reviewer of vic for * was changed without an audit entry."
    ]


@pytest.mark.parametrize("end", ["revoked", "expired", "disabled"])
def test_a_token_works_until_it_ends(accounts, end):
    dan, ada = accounts.get("dan"), accounts.get("ada")
    token = tokens.issue(accounts, dan, "nightly", 30)
    assert tokens.owner_of(accounts, token) == dan
    [listed] = tokens.listed(accounts, ada)
    with pytest.raises(InputError):
        tokens.revoke(accounts, accounts.get("vic"), listed.id)
    if end == "revoked":
        tokens.revoke(accounts, dan, listed.id)
    elif end == "expired":
        execute(accounts.trail, "UPDATE tokens SET expires = '2001'")
    else:
        accounts.set_enabled(ada, "dan", False)
        accounts.set_enabled(ada, "dan", True)
    for refused in (token, token[:-1], "", "tf_\0"):
        with pytest.raises(AccessDenied):
            tokens.owner_of(accounts, refused)


def test_a_token_with_the_right_id_and_a_wrong_secret_is_refused(accounts):
    token = tokens.issue(accounts, accounts.get("dan"), "nightly", 30)
    with pytest.raises(AccessDenied):
        tokens.owner_of(accounts, token[:-43] + "x" * 43)


@pytest.mark.parametrize("place", ["A/results", "results/studies/A"])
def test_a_study_uses_the_accounts_of_its_portfolio(tmp_path, place):
    add_accounts(tmp_path / "results")
    save_members(tmp_path / "results", tmp_path, [Member("A", tmp_path / "A", tmp_path / place)])
    assert Accounts(tmp_path / place).get("rey")
    assert not Accounts(tmp_path / "B/results").exist()
