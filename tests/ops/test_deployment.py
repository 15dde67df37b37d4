import json
import logging
import re
import socketserver
import threading
from base64 import b64encode

import pytest
import requests
import yaml

from addcom.core.logs import JsonFormatter
from tests.support.paths import ROOT

PUBLIC = {"Host": "claims.example.com", "X-Forwarded-Proto": "https"}


def test_behind_a_tls_proxy(site):
    site.env["ADDCOM_URL"] = "https://claims.example.com"
    assert "no issues (0 silenced)" in site.run("check", "--deploy", "--fail-level", "WARNING")
    token = site.token("ana", "staff")
    web = site.serve_web()

    assert site.get("/healthz").ok
    plain = site.get("/accounts/login/", allow_redirects=False)
    assert plain.headers["Location"] == "https://claims.example.com/accounts/login/"
    page = site.get("/accounts/login/", headers={**PUBLIC, "X-Forwarded-For": "198.51.100.1, 192.0.2.7"})
    assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
    assert "Secure" in page.headers["Set-Cookie"]
    assert site.get("/accounts/login/", headers={**PUBLIC, "Host": "other.example.com"}).status_code == 400

    headers = {**PUBLIC, "Authorization": f"Bearer {token}"}
    for path in [
        "/accounts/password/reset/key/1-hush/",
        "/feed/hush.ics",
        "/no-such/hush",
        "/search/?q=hush",
        "/api/v1/claims",
    ]:
        site.get(path, headers=headers, allow_redirects=False)
        requests.post(site.url + path, {"password": "hush"}, headers=headers, allow_redirects=False)
    web.terminate()
    web.wait(60)
    log = web.output.read_text()
    assert "hush" not in log and token not in log
    entries = [json.loads(line) for line in log.splitlines()]
    seen = {(entry["route"], entry["status"], entry["client"]) for entry in entries if "client" in entry}
    assert ("/accounts/login/", 200, "192.0.2.7") in seen
    assert ("/feed/<slug:secret>.ics", 404, "127.0.0.1") in seen


@pytest.mark.parametrize(
    "text",
    [
        "Cannot connect to redis://:hush@redis/0",
        "postgres://addcom:hu@sh-hush@db/addcom",
        "host=db password=hush",
        "Authorization: Bearer hush",
        "/file?X-Amz-Signature=hush&x=1",
    ],
)
def test_secrets_are_taken_out_of_messages_and_tracebacks(text):
    failure = (OSError, OSError(text), None)
    line = JsonFormatter().format(logging.LogRecord("any", logging.ERROR, "", 0, text, (), failure))
    assert "hush" not in line
    assert "***" in json.loads(line)["message"] and "***" in json.loads(line)["exception"]


class Mailbox(socketserver.StreamRequestHandler):
    """Enough of SMTP to take one message."""

    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            self.server.heard += line
            replies = {b"ehlo": b"250-here\r\n250 AUTH PLAIN", b"auth": b"235 in", b"quit": b"221 bye"}
            if line.lower() == b"data\r\n":
                self.wfile.write(b"354 go on\r\n")
                self.server.heard += b"".join(iter(self.rfile.readline, b".\r\n"))
            self.wfile.write(replies.get(line[:4].lower(), b"250 ok") + b"\r\n")


def test_mail_goes_to_the_server_in_email_url(site):
    with socketserver.TCPServer(("127.0.0.1", 0), Mailbox) as server:
        server.heard = b""
        threading.Thread(target=server.handle_request, daemon=True).start()
        site.env["EMAIL_URL"] = f"smtp://addcom:made%2Fup@127.0.0.1:{server.server_address[1]}"
        site.env["ADDCOM_MAIL_FROM"] = "claims@example.com"
        site.run("sendtestemail", "ana@example.com")
    assert b"From: claims@example.com" in server.heard and b"To: ana@example.com" in server.heard
    assert b64encode(b"\0addcom\0made/up") in server.heard


def test_compose_has_no_default_secret_and_checks_every_service():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert set(services) == {"web", "worker", "beat", "postgres", "redis"}
    assert all(service["healthcheck"]["test"] for service in services.values())
    secrets = re.findall(r"\$\{\w*PASSWORD(..)", json.dumps(services))
    assert set(secrets) == {":?"}
