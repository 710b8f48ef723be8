"""Argon2id hashes of passwords, and the signing key that only its owner's password opens."""

import secrets
import unicodedata
from functools import cache

import argon2
from argon2.low_level import hash_secret_raw
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from trialflow.errors import InputError
from trialflow.records import keys

MIN_LENGTH, MAX_LENGTH = 12, 1024
_MIN_DISTINCT = 5
# The second option of RFC 9106. A stored key names its own costs, so these can be raised.
_PASSES, _KIBIBYTES, _LANES = 3, 65_536, 4
_HASHER = argon2.PasswordHasher(_PASSES, _KIBIBYTES, _LANES)


def require_strong(password: str, name: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise InputError(f"a password needs {MIN_LENGTH} to {MAX_LENGTH:,} characters.", "A few words will do.")
    if len(set(password.casefold().replace(name, ""))) < _MIN_DISTINCT:
        raise InputError("that password is too easy to guess.", "Use more than a name or a few repeated characters.")


def hash_password(password: str) -> str:
    return _HASHER.hash(_encoded(password))


def matches(stored: str | None, password: str) -> bool:
    """It takes as long without a stored hash, so that timing does not tell which names exist."""
    try:
        return _HASHER.verify(stored or _decoy(), _encoded(password[: MAX_LENGTH + 1]))
    except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
        return False


def lock_key(key: Ed25519PrivateKey, name: str, password: str) -> str:
    recipe = f"{_PASSES}:{_KIBIBYTES}:{_LANES}:{secrets.token_hex(16)}"
    return f"{recipe}:{keys.encrypt(_stretch(password, recipe), key.private_bytes_raw(), name)}"


def open_key(locked: str, name: str, password: str) -> Ed25519PrivateKey | None:
    recipe, _, text = locked.rpartition(":")
    seed = keys.decrypt(_stretch(password, recipe), text, name)
    return Ed25519PrivateKey.from_private_bytes(seed) if seed else None


def public_key(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def _stretch(password: str, recipe: str) -> bytes:
    passes, memory, lanes, salt = recipe.split(":")
    return hash_secret_raw(_encoded(password), salt.encode(), int(passes), int(memory), int(lanes), 32, argon2.Type.ID)


def _encoded(password: str) -> bytes:
    """Keyboards compose an accented letter in different ways."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    return hash_password(secrets.token_hex())
