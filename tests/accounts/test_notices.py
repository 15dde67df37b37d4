from smtplib import SMTPRecipientsRefused
from unittest import mock

from django.core.mail import EmailMessage
from django.core.management import call_command

from addcom.accounts import mail, notices
from addcom.core import market_operator
from addcom.core.models import Option
from tests.support.claims import load_market, submitted_case
from tests.support.people import web


def tell(user, count, prefix="news"):
    for number in range(count):
        notices.notify([user], f"{prefix}:{number}", f"{prefix} {number}", "Fuel & oil", "/claims/")


def test_the_menu_counts_what_is_unread(staff):
    tell(staff, 3)
    client, (first, second, _) = web(staff), staff.notices.order_by("pk")
    assert 'title="3 unread"' in client.get("/notices/").text
    assert client.get(f"/notices/{first.pk}/").url == "/claims/"
    assert "news 0" not in client.get("/notices/?new=yes").text
    client.post("/notices/read/", {"newest": second.pk})
    assert [notice.title for notice in notices.unread(staff)] == ["news 2"]


def test_one_digest_with_warnings_first_and_never_twice(staff, mailoutbox):
    tell(staff, 1, "due")
    tell(staff, 59)
    mail.send_digests()
    tell(staff, 59)
    mail.send_digests()
    (digest,) = mailoutbox
    assert digest.subject == "Addcom: due 0 (and 59 more)"
    assert digest.body.count("Fuel & oil") == 50 and "And 10 more." in digest.body


def test_mail_is_signed_by_the_operator(staff, mailoutbox):
    Option.put(market_operator.OPTION, {"name": "Made-up Operator", "contact": "billing@example.com"})
    tell(staff, 1)
    mail.send_digests()
    assert mailoutbox[0].body.endswith("\n-- \nMade-up Operator\nbilling@example.com\n")


def test_a_failure_is_reported_and_tried_again(staff, admin, mailoutbox):
    tell(staff, 2)
    with mock.patch.object(EmailMessage, "send", side_effect=ConnectionRefusedError("Connection refused")):
        call_command("sweep")
    assert admin.notices.get().title == "Mail cannot be sent"
    call_command("sweep")
    assert [message.subject for message in mailoutbox if message.to == [staff.email]] == [
        "Addcom: news 1 (and 1 more)"
    ]


def test_one_refused_address_holds_up_nobody_else(staff, admin):
    tell(staff, 1)
    tell(admin, 1)
    with mock.patch.object(EmailMessage, "send", side_effect=[SMTPRecipientsRefused({}), 1]):
        mail.send_digests()
    assert staff.notices.get().mailed_at is None and not admin.notices.filter(mailed_at=None)


def test_the_sweep_command_has_mailed_its_warnings_when_it_exits(staff, travel, mailoutbox):
    load_market()
    claim = submitted_case(travel)
    travel(f"{claim.due} 09:00")
    call_command("sweep")
    call_command("sweep")
    (digest,) = [message for message in mailoutbox if message.to == [staff.email]]
    assert f"Decide {claim}" in digest.subject


def test_with_no_mail_server_nothing_counts_as_mailed(staff, settings, tmp_path, mailoutbox):
    tell(staff, 1)
    server = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "django.core.mail.backends.filebased.EmailBackend",
        tmp_path,
    )
    mail.send_digests()
    mail.send_digests()
    assert len(list(tmp_path.iterdir())) == 1 and staff.notices.get().mailed_at is None
    settings.EMAIL_BACKEND = server
    mail.send_digests()
    assert len(mailoutbox) == 1 and staff.notices.get().mailed_at


def test_unread_notices_can_be_mailed_again(staff, admin, mailoutbox):
    tell(staff, 1)
    mail.send_digests()
    web(admin).post(f"/users/{staff.pk}/mail-again/")
    mail.send_digests()
    assert [message.to for message in mailoutbox] == [[staff.email]] * 2
