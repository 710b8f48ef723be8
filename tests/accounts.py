"""Fictitious accounts for the tests."""

from trialflow.records.accounts import Accounts
from trialflow.records.signatures import by_password

PEOPLE = {"ada": "administrator", "dan": "data_manager", "rey": "reviewer", "vic": "viewer"}


def password_of(name):
    return f"fictitious password of {name}"


def add_accounts(results, people=PEOPLE, study="*"):
    """`ada` administers every study. The others' roles cover `study`."""
    accounts = Accounts(results)
    admin = accounts.add(None, "ada", "Ada Example", password_of("ada"), "administrator", "*")
    for name, role in people.items():
        if name != "ada":
            accounts.add(admin, name, f"{name.title()} Example", password_of(name), role, study)
    return accounts


def signer(results, name):
    return by_password(results, name, password_of(name), "test")
