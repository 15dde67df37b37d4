"""Mailing each statement and credit note to its member's users, once."""

from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string

from addcom.accounts import audit, mail
from addcom.accounts.models import User
from addcom.accounts.smtp import Unconfirmed
from addcom.billing.models import Statement
from addcom.billing.services.exports import statement_files
from addcom.core import clock, jobs, market_operator, pdf
from addcom.core.db import writing

STILL_NEWS = timedelta(days=31)  # A member that gets its first address later is not sent older, paid ones.
KEPT = "The statement is kept, and is mailed once this is mended."


def _readers() -> QuerySet[User]:
    return User.objects.filter(is_active=True, organisation__isnull=False).exclude(email="")


def waiting() -> QuerySet[Statement]:
    """Those that have not been mailed, and have an address to go to."""
    matters = Q(balance__gt=0) | Q(issued_at__gte=clock.now() - STILL_NEWS)
    return Statement.objects.filter(matters, to_mail=True, member__in=_readers().values("organisation"))


def send_later() -> None:
    """Call it in the transaction that issues statements."""
    if waiting().exists():
        jobs.queue(send_waiting)


def _message(statement: Statement) -> EmailMessage:
    operator = market_operator.details()
    context = {"statement": statement, "operator": operator, "site": settings.SITE_URL, "demo": settings.DEMO}
    issuer = " ".join(operator.name.split()) or "Addcom"
    message = EmailMessage(
        f"{issuer}: {statement.kind.lower()} {statement}",
        render_to_string("billing/mail/statement.txt", context).strip() + "\n",
        to=sorted(set(_readers().filter(organisation=statement.member_id).values_list("email", flat=True))),
        headers={"Auto-Submitted": "auto-generated"},
    )
    if pdf.available():
        message.attach(
            f"{statement}.pdf", statement_files.statement_file(statement, "pdf"), "application/pdf"
        )
    message.attach(f"{statement}.csv", statement_files.statement_file(statement, "csv"), "text/csv")
    return message


def _send(statement: Statement) -> None:
    """It is marked before it is sent, so that not even a crash sends it twice."""
    message, row = _message(statement), Statement.objects.filter(pk=statement.pk)
    with writing():
        if not (message.to and row.filter(to_mail=True).update(to_mail=False, mailed_to=message.to)):
            return
    addresses = ", ".join(message.to)
    text = f"Mailed to {addresses}."
    if not mail.goes_out():
        text = f"No mail server is set, so the message to {addresses} did not go out."
    try:
        mail.deliver(message)
    except Unconfirmed:
        text += " The mail server took it, but did not confirm in time."
    except Exception:
        with writing():
            row.update(to_mail=True, mailed_to=[])
        raise
    audit.record(None, statement, "mail", text)


def send_waiting() -> None:
    """What fails waits for the next run, and the administrators are told."""
    for statement in list(waiting().select_related("member").order_by("pk")):
        try:
            _send(statement)
        except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
            mail.report(f"Mail to {statement.member} was refused", error, KEPT)
        except OSError as error:
            mail.report("Statements cannot be mailed", error, KEPT)
            return
