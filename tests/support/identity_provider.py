"""A small OpenID Connect provider on this host, which signs real tokens for whoever the test names."""

import base64
import hashlib
import json
import secrets
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from addcom.config.settings import sign_in as sign_in_settings

CLIENT_ID, CLIENT_SECRET = "addcom", "a made-up client secret"


@cache
def signing_key(name):
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


class Endpoints(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        provider, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        if url.path == "/.well-known/openid-configuration":
            endpoints = {
                f"{name}_endpoint": f"{provider.url}/{name}"
                for name in ("authorization", "token", "userinfo")
            }
            self.answer({"issuer": provider.url, "jwks_uri": f"{provider.url}/keys", **endpoints})
        elif url.path == "/keys":
            key = jwt.algorithms.RSAAlgorithm.to_jwk(signing_key("published").public_key(), as_dict=True)
            self.answer({"keys": [{**key, "kid": "only"}]})
        elif url.path == "/authorization":
            code = secrets.token_hex()
            provider.challenges[code] = query["code_challenge"]
            outcome = {"code": code} if provider.person else {"error": "access_denied"}
            back = f"{query['redirect_uri']}?{urlencode({**outcome, 'state': query['state']})}"
            self.answer({}, 302, Location=back)
        else:
            self.answer(provider.person)

    def do_POST(self):
        provider = self.server
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        challenge = provider.challenges.pop(form["code"], None)
        if challenge != proof.decode().rstrip("=") or form["client_secret"] != CLIENT_SECRET:
            return self.answer({"error": "invalid_grant"}, 400)
        now = int(time.time()) + 3  # Its clock is a little ahead.
        claims = {"iss": provider.url, "aud": CLIENT_ID, "iat": now, "nbf": now, "exp": now + 60}
        claims |= {"sub": provider.person["sub"], **provider.wrong_claims}
        tokens = {"access_token": secrets.token_hex(), "token_type": "Bearer"}
        if provider.signs_with:
            tokens["id_token"] = jwt.encode(
                claims, signing_key(provider.signs_with), "RS256", {"kid": "only"}
            )
        return self.answer(tokens)


@pytest.fixture
def provider(settings, monkeypatch):
    """Set `provider.person` to the claims of whoever signs in there next."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Endpoints) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.person, server.challenges, server.wrong_claims, server.signs_with = None, {}, {}, "published"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("ADDCOM_OIDC_ISSUER", server.url)
        monkeypatch.setenv("ADDCOM_OIDC_CLIENT_ID", CLIENT_ID)
        monkeypatch.setenv("ADDCOM_OIDC_CLIENT_SECRET", CLIENT_SECRET)
        settings.SOCIALACCOUNT_PROVIDERS = sign_in_settings.providers()
        settings.SINGLE_SIGN_ON_NAME = "Made-up ID"
        yield server
        server.shutdown()
