"""Secrets that are kept apart from all results: in the folder TRIALFLOW_KEYS, or else in ~/.trialflow/keys."""

import base64
import hashlib
import hmac
import os
import re
import secrets
from functools import lru_cache
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from trialflow.errors import InputError
from trialflow.files import create_once

FOLDER_VARIABLE = "TRIALFLOW_KEYS"
_OWN_KEY = "main.key"
_NONCE_BYTES = 12


def key_folder() -> Path:
    return resolved(Path(os.environ.get(FOLDER_VARIABLE) or Path.home() / ".trialflow" / "keys"))


def resolved(folder: Path) -> Path:
    """Each audit entry needs four of these, and resolving one takes a system call for each of its parts."""
    return _resolved(folder.absolute())


_resolved = lru_cache(1024)(Path.resolve)


def own_key(results: Path) -> bytes:
    """This user's key, which is made on first use."""
    folder = key_folder()
    if folder.is_relative_to(resolved(results)):
        raise InputError("keys cannot be kept among the results.", f"Set {FOLDER_VARIABLE} elsewhere.", file=folder)
    try:
        if not (folder / _OWN_KEY).exists():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            create_once(folder / _OWN_KEY, f"{secrets.token_hex(32)}\n".encode(), private=True)
        return read_key(folder / _OWN_KEY)
    except OSError as error:
        remedy = f"Set {FOLDER_VARIABLE} to a private folder that you can write to."
        raise InputError(f"cannot hold a key ({error.strerror}).", remedy, file=folder) from None


def read_key(file: Path) -> bytes:
    with file.open("rb") as opened:
        text = opened.read(1000).strip()
    if not re.fullmatch(b"[0-9a-fA-F]{64}", text):
        raise InputError("is not a key: that is 64 hexadecimal digits.", "Restore it from a backup.", file=file)
    return bytes.fromhex(text.decode())


def derive(key: bytes, purpose: str) -> bytes:
    """A key for one purpose, which reveals neither `key` nor the key for any other."""
    return hmac.digest(key, purpose.encode(), hashlib.sha256)


def fingerprint(key: bytes) -> str:
    return derive(key, "fingerprint").hex()[:12]


def find_key(wanted: str) -> bytes | None:
    """Among the user's own key and any that colleagues' were copied to, as *.key."""
    return next((key for key in map(read_key, sorted(key_folder().glob("*.key"))) if fingerprint(key) == wanted), None)


def encrypt(key: bytes, plain: bytes, context: str) -> str:
    """`context` is not stored, and must be the same to decrypt, so the result cannot be moved elsewhere."""
    nonce = secrets.token_bytes(_NONCE_BYTES)
    return base64.b64encode(nonce + AESGCM(key).encrypt(nonce, plain, context.encode())).decode()


def decrypt(key: bytes, text: str, context: str) -> bytes | None:
    try:
        sealed = base64.b64decode(text)
        return AESGCM(key).decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], context.encode())
    except (InvalidTag, ValueError):
        return None
