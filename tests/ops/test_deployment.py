import json
import logging
import os
import re
import runpy
import shlex
import socket
import socketserver
import ssl
import subprocess
import textwrap
import threading
import time
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
import requests
import yaml
from django.core.files.base import ContentFile
from django.urls import reverse

from addcom.config.settings import services
from addcom.core import files
from addcom.core.logs import JsonFormatter
from addcom.ops.archive import reading
from addcom.ops.monitoring import health
from tests.support.live_market import FILING, RECEIVED
from tests.support.paths import ROOT
from tests.support.servers import Nginx, frozen

SMTP_REPLIES = {
    b"ehlo": b"250-here\r\n250-STARTTLS\r\n250 AUTH PLAIN",
    b"star": b"220 go on",
    b"auth": b"235 in",
    b"quit": b"221 bye",
}
PUBLIC = {"Host": "claims.example.com", "X-Forwarded-Proto": "https"}


def test_behind_a_tls_proxy(site):
    site.env["ADDCOM_URL"] = "https://claims.example.com"
    assert "no issues (1 silenced)" in site.run("check", "--deploy", "--fail-level", "WARNING")
    token = site.token("ana", "staff")
    web = site.serve_web()

    assert site.get("/healthz").ok
    plain = site.get("/accounts/login/", allow_redirects=False)
    assert plain.headers["Location"] == "https://claims.example.com/accounts/login/"
    page = site.get("/accounts/login/", headers={**PUBLIC, "X-Forwarded-For": "198.51.100.1, 192.0.2.7"})
    assert page.headers["Strict-Transport-Security"] == "max-age=31536000; includeSubDomains"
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
    """Enough of SMTP to take one message. The server's `scheme` says when TLS starts."""

    def secure(self):
        line = self.server.tls.wrap_socket(self.connection, server_side=True)
        self.rfile, self.wfile = line.makefile("rb"), line.makefile("wb", buffering=0)
        self.server.secured = True

    def handle(self):
        if self.server.scheme == "smtp+ssl":
            self.secure()
        self.wfile.write(b"220 ready\r\n")
        while line := self.rfile.readline():
            self.server.heard += line
            if line.lower() == b"data\r\n":
                self.wfile.write(b"354 go on\r\n")
                self.server.heard += b"".join(iter(self.rfile.readline, b".\r\n"))
            self.wfile.write(SMTP_REPLIES.get(line[:4].lower(), b"250 ok") + b"\r\n")
            if line.lower() == b"starttls\r\n":
                self.secure()


@pytest.mark.parametrize("scheme", ["smtp", "smtp+tls", "smtp+ssl"])
def test_mail_goes_to_the_server_in_email_url(site, certificate, scheme):
    with socketserver.TCPServer(("127.0.0.1", 0), Mailbox) as server:
        server.heard, server.scheme, server.secured = b"", scheme, False
        server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        server.tls.load_cert_chain(certificate, certificate.with_name("key.pem"))
        threading.Thread(target=server.handle_request, daemon=True).start()
        site.env["EMAIL_URL"] = f"{scheme}://addcom:made%2Fup@127.0.0.1:{server.server_address[1]}"
        site.env["ADDCOM_MAIL_FROM"] = documented_settings()["ADDCOM_MAIL_FROM"]
        site.env["SSL_CERT_FILE"] = str(certificate)
        site.run("sendtestemail", "ana@example.com")
    assert b"From: Addcom <claims@example.com>" in server.heard
    assert b"To: ana@example.com" in server.heard
    assert b64encode(b"\0addcom\0made/up") in server.heard
    assert server.secured == (scheme != "smtp")


@pytest.mark.parametrize(
    ("url", "port"),
    [("smtp://host", 25), ("smtp+tls://host", 587), ("smtp+ssl://host", 465), ("smtp+ssl://host:2465", 2465)],
)
def test_each_kind_of_mail_server_has_its_usual_port(monkeypatch, url, port):
    monkeypatch.setenv("EMAIL_URL", url)
    read = runpy.run_path(services.__file__, run_name=f"{services.__name__}_again")
    assert read["EMAIL_PORT"] == port


def documented_file(path, page="deploying.md"):
    """What that page of the docs writes to that path."""
    guide = (ROOT / "docs" / page).read_text()
    return textwrap.dedent(re.search(rf"cat > {path} <<'?EOF'?\n(.*?)\n *EOF\n", guide, re.S)[1])


def documented_settings():
    script = f"set -ea\n{documented_file('/etc/addcom.env')}\n/usr/bin/env"
    printed = subprocess.check_output(["/bin/sh", "-c", script], env={}, text=True)
    return dict(line.split("=", 1) for line in printed.splitlines())


def test_a_shell_can_read_the_documented_settings():
    assert documented_settings()["ADDCOM_MAIL_FROM"] == "Addcom <claims@example.com>"


def test_every_setting_is_documented():
    source = "".join(path.read_text() for path in (ROOT / "addcom").rglob("*.py"))
    read = set(re.findall(r'"(ADDCOM_\w+)"', source))
    documented = set(re.findall(r"ADDCOM_\w+", (ROOT / "docs" / "settings.md").read_text()))
    assert read - documented == set()


@pytest.mark.nginx
def test_the_documented_proxy_gives_the_time_of_receipt_and_a_client_cannot(live_market, site, certificate):
    for name in ("ADDCOM_URL", "ADDCOM_STAMPING_PROXIES"):
        site.env[name] = documented_settings()[name]
    site.travel(None)  # nginx has the real time.
    web = site.serve_web()
    block = documented_file("/etc/nginx/conf.d/addcom.conf").replace(
        "/etc/ssl/addcom", str(certificate.parent)
    )
    proxy = site.use(Nginx(site, block.replace("127.0.0.1:8000", f"127.0.0.1:{site.port}")))
    site.url = f"https://127.0.0.1:{proxy.port}"
    forged = {"Host": "claims.example.com", "X-Request-Start": f"t={time.time() - 600:.3f}"}
    assert site.get("/healthz", headers=forged, verify=certificate).status_code == 200

    with ThreadPoolExecutor(1) as client, frozen(web):
        sent = time.time()
        options = {"json": FILING, "headers": forged, "verify": certificate}
        filed = client.submit(live_market.call, live_market.clerk, "POST", "claims", **options)
        time.sleep(5)
        thawed = time.time()

    assert filed.result().status_code == 201
    assert sent - 0.01 <= float(site.python(RECEIVED)) < thawed - 1

    site.kill(web)
    assert site.get("/feed/hush.ics", verify=certificate).status_code == 502
    assert "hush" not in proxy.process.output.read_text()
    for path, status in [(reverse("upload"), 100), ("/accounts/login/", 413)]:
        assert first_answer_to_a_gigabyte(proxy.port, path, certificate) == status


def first_answer_to_a_gigabyte(port, path, certificate):
    tls = ssl.create_default_context(cafile=certificate)
    with tls.wrap_socket(socket.create_connection(("127.0.0.1", port)), server_hostname="127.0.0.1") as line:
        head = f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {2**30}\r\nExpect: 100-continue\r\n\r\n"
        line.sendall(head.encode())
        return int(line.recv(100).split()[1])


def test_the_documented_nightly_backup_is_encrypted_and_prunes_only_after_a_good_one(site):
    script = documented_file("/usr/local/bin/addcom-backup", "backups.md")
    for documented, here in [
        ("/var/backups/addcom", site.folder),
        ("/usr/local/bin/addcom", shlex.join(site.command)),
        ("/etc/addcom.passphrase", "passphrase"),
    ]:
        script = script.replace(documented, str(here))
    (site.folder / "passphrase").write_text("a made-up passphrase")
    for days in (29, 32):
        (site.folder / f"addcom-{days}.enc").touch()
        os.utime(site.folder / f"addcom-{days}.enc", (time.time() - days * 86400,) * 2)

    assert site.spawn(["sh", "-c", script]).wait(180) == 1, "there is no site yet"
    assert (site.folder / "addcom-32.enc").exists()
    site.run("adduser", "ana", "--role", "staff")
    assert site.spawn(["sh", "-c", script]).wait(180) == 0
    new, kept = sorted(site.folder.glob("addcom-*.enc"))
    assert reading.is_encrypted(new) and kept.name == "addcom-29.enc"


def test_check_finds_a_storage_that_alters_what_it_keeps():
    with mock.patch.object(files, "fetch", return_value=ContentFile(b"5\r\nother\r\n0\r\n")):
        assert "other bytes" in health._storing_fault()
    assert health._storing_fault() == ""


def test_compose_has_no_default_secret_and_checks_every_service():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    services, (network,) = compose["services"], compose["networks"]["default"]["ipam"]["config"]
    assert network["gateway"] in services["web"]["environment"]["ADDCOM_STAMPING_PROXIES"]
    assert set(services) == {"web", "worker", "beat", "postgres", "redis"}
    assert all(service["healthcheck"]["test"] for service in services.values())
    secrets = re.findall(r"\$\{\w*PASSWORD(..)", json.dumps(services))
    assert set(secrets) == {":?"}
