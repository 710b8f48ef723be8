"""OpenID Connect, against a provider on loopback."""

import base64
import hashlib
import time
from typing import Annotated

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from fastapi import FastAPI, Form, HTTPException, Request
from fastapi.responses import RedirectResponse

from tests.accounts import add_accounts, password_of
from tests.web.clients import API, anonymous, serving
from trialflow.interfaces.web.app import create_app
from trialflow.interfaces.web.oidc import Provider

KEY, OTHER_KEY = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))


@pytest.fixture(scope="module")
def provider():
    """Yields its address, and the claims to change in its next token."""
    app, asked, changed = FastAPI(), {}, {}

    @app.get("/.well-known/openid-configuration")
    def configuration():
        endpoints = {name: f"{issuer}/{name}" for name in ("authorization_endpoint", "token_endpoint", "jwks_uri")}
        return endpoints | {"issuer": issuer}

    @app.get("/jwks_uri")
    def keys():
        return {"keys": [jwt.algorithms.ECAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "one"}]}

    @app.get("/authorization_endpoint")
    def authorize(request: Request):
        asked.update(request.query_params)
        return RedirectResponse(f"{asked['redirect_uri']}?code=granted&state={changed.get('state', asked['state'])}")

    @app.post("/token_endpoint")
    def token(request: Request, code_verifier: Annotated[str, Form()]):
        proof = base64.urlsafe_b64encode(hashlib.sha256(code_verifier.encode()).digest()).rstrip(b"=").decode()
        login = f"Basic {base64.b64encode(b'trialflow:secret').decode()}"
        if (proof, request.headers["authorization"]) != (asked["code_challenge"], login):
            raise HTTPException(400)
        claims = {"iss": issuer, "aud": "trialflow", "sub": "1", "iat": time.time(), "exp": time.time() + 60}
        claims |= {"nonce": asked["nonce"], "email": "Una@example.org", "email_verified": True} | changed
        return {"id_token": jwt.encode(claims, OTHER_KEY if changed.get("forged") else KEY, "ES256", {"kid": "one"})}

    with serving(app) as issuer:
        yield issuer, changed


@pytest.mark.parametrize(
    "fault",
    [
        {},
        {"state": "another"},
        {"nonce": "another"},
        {"aud": "another"},
        {"iss": "https://example.org"},
        {"exp": 1},
        {"forged": True},
        {"email_verified": False},
        {"email": "nobody@example.org"},
    ],
    ids=str,
)
def test_only_a_sound_token_for_a_known_address_logs_in(provider, tmp_path, cheap_passwords, fault):
    issuer, changed = provider
    changed.clear()
    changed.update(fault)
    accounts = add_accounts(tmp_path, {})
    accounts.add(accounts.get("ada"), "una", "Una Example", password_of("una"), "viewer", "*", "una@example.org")
    client = anonymous(create_app(tmp_path, provider=Provider(issuer, "trialflow", "secret")))
    assert "/login/oidc" in client.get("/login").text
    back = httpx.get(client.get("/login/oidc").headers["location"]).headers["location"]
    assert client.get(back).status_code == (401 if fault else 303)
    assert client.get(f"{API}/me").json().get("name") == (None if fault else "una")
    assert accounts.trail.entries()[-1].action == ("login.failed" if fault else "login.succeeded")
