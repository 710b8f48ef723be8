"""Logging in through an OpenID Connect provider: the authorization code flow, with PKCE."""

import base64
import hashlib
import os
import secrets
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import httpx

from trialflow.errors import AccessDenied, InputError
from trialflow.interfaces.web.failures import Refusal

_VARIABLES = ("TRIALFLOW_OIDC_ISSUER", "TRIALFLOW_OIDC_CLIENT_ID", "TRIALFLOW_OIDC_CLIENT_SECRET")
_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "ES256", "ES384", "EdDSA"]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
_TIMEOUT_SECONDS, _SKEW_SECONDS = 10, 60


@dataclass(frozen=True)
class Attempt:
    """One login. Its secret stays in the browser's cookie, and the other values follow from it."""

    secret: str = field(default_factory=lambda: secrets.token_urlsafe(48))

    @property
    def state(self) -> str:
        return _digest(f"state {self.secret}")

    @property
    def nonce(self) -> str:
        return _digest(f"nonce {self.secret}")


@dataclass(frozen=True)
class Provider:
    issuer: str
    client: str
    secret: str = field(default="", repr=False)

    def login_address(self, attempt: Attempt, back_to: str) -> str:
        asked = {"response_type": "code", "scope": "openid email", "client_id": self.client, "redirect_uri": back_to}
        proof = {"code_challenge": _digest(attempt.secret), "code_challenge_method": "S256"}
        once = {"state": attempt.state, "nonce": attempt.nonce}
        return str(httpx.URL(self._metadata["authorization_endpoint"]).copy_merge_params(asked | proof | once))

    def verified_email(self, attempt: Attempt, code: str, back_to: str) -> str:
        grant = {"grant_type": "authorization_code", "code": code, "redirect_uri": back_to, "client_id": self.client}
        login = (self.client, self.secret) if self.secret else None
        answer = _ask(
            "POST", self._metadata["token_endpoint"], data=grant | {"code_verifier": attempt.secret}, auth=login
        )
        claims = self._claims(str(answer.get("id_token")))
        if claims.get("nonce") != attempt.nonce or claims.get("azp", self.client) != self.client:
            raise AccessDenied("the provider's answer is for another login.", "Log in again.")
        if claims.get("email_verified") is not True or not isinstance(claims.get("email"), str):
            raise AccessDenied("the provider gave no verified email address.", "Verify it there, or use your password.")
        return claims["email"].lower()

    def _claims(self, token: str) -> dict[str, Any]:
        import jwt

        try:
            keys, named = (
                jwt.PyJWKSet.from_dict(_ask("GET", self._metadata["jwks_uri"])),
                jwt.get_unverified_header(token),
            )
            key = keys[named["kid"]] if "kid" in named else keys.keys[0]
            expected: dict[str, Any] = {"audience": self.client, "issuer": self._metadata["issuer"]}
            required: Any = {"require": ["exp", "iat", "sub"]}
            return jwt.decode(token, key.key, _ALGORITHMS, required, leeway=_SKEW_SECONDS, **expected)
        except (jwt.PyJWTError, KeyError, TypeError):
            raise AccessDenied("the provider's token is not valid.", "Log in again.") from None

    @cached_property
    def _metadata(self) -> dict[str, Any]:
        found = _ask("GET", f"{self.issuer.rstrip('/')}/.well-known/openid-configuration")
        right = str(found.get("issuer")).rstrip("/") == self.issuer.rstrip("/")
        if not right or not all(_is_protected(str(found.get(name))) for name in _ENDPOINTS):
            raise Refusal(
                502, "the login provider's configuration does not fit its address.", f"Check {_VARIABLES[0]}."
            )
        return found


def configured_provider() -> Provider | None:
    issuer, client, secret = (os.environ.get(name, "") for name in _VARIABLES)
    if not issuer and not client:
        return None
    if not client or not _is_protected(issuer):
        raise InputError(
            f"OpenID Connect needs {_VARIABLES[0]}, with https, and {_VARIABLES[1]}.", "Set both or neither."
        )
    return Provider(issuer, client, secret)


def _is_protected(address: str) -> bool:
    parts = urlsplit(address)
    return parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost", "::1"))


def _ask(method: str, address: str, **options: Any) -> dict[str, Any]:
    try:
        return dict(httpx.request(method, address, timeout=_TIMEOUT_SECONDS, **options).raise_for_status().json())
    except (httpx.HTTPError, ValueError, TypeError):
        raise Refusal(
            502, "the login provider refused, or did not answer.", "Try again, or use your password."
        ) from None


def _digest(text: str) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).rstrip(b"=").decode()
