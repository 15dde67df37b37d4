"""Over SMTP, a notice that the server did not take is mailed later."""

import pytest

from addcom.accounts import mail, notices
from tests.support.mail_server import mail_server  # noqa: F401
from tests.support.people import web


@pytest.fixture
def server(mail_server, staff):  # noqa: F811
    notices.notify([staff], "news", "A made-up notice")
    return mail_server


def digests(server):
    return [message for message in server.messages if "A made-up notice" in message]


@pytest.mark.parametrize("step", ["greeting", "EHLO", "MAIL", "RCPT", "DATA"])
@pytest.mark.slow
def test_a_server_that_stalls_gets_the_digest_once(server, settings, step):
    server.stalls_at, settings.EMAIL_TIMEOUT = step, 0.3
    mail.send_digests()
    server.stalls_at, settings.EMAIL_TIMEOUT = None, 5
    mail.send_digests()
    assert len(digests(server)) == 1


@pytest.mark.parametrize("step", ["MAIL", "RCPT", "message"])
def test_a_refused_digest_is_sent_later(server, step):
    server.refuses_at = step
    mail.send_digests()
    assert digests(server) == []
    server.refuses_at = None
    mail.send_digests()
    assert len(digests(server)) == 1


def test_pages_promise_mail_when_there_is_a_server(server, staff, client):
    assert "also mailed to staff@example.com" in web(staff).get("/notices/").text
    assert "Send the link" in client.get("/accounts/password/reset/").text


def test_pages_promise_no_mail_without_a_server(staff, client, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    assert "also mailed" not in web(staff).get("/notices/").text
    assert "sends no mail" in web(staff).get("/accounts/").text
    assert "Send the link" not in client.get("/accounts/password/reset/").text
    assert "on its way" not in client.get("/accounts/password/reset/done/").text
