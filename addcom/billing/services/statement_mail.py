"""Mailing each statement to its member's users, and reminding them to pay it."""

from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from celery import shared_task
from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string

from addcom.accounts import audit, mail, notices
from addcom.accounts.access import require
from addcom.accounts.models import Notice, Role, User
from addcom.billing.models import Statement
from addcom.billing.services import statement_files
from addcom.core import clock, pdf
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal
from addcom.core.manila import long_date
from addcom.core.numbers import peso

STILL_NEWS = timedelta(days=31)  # A member that gets its first address later is not sent older, paid ones.
REMIND_BEFORE, REMIND_EVERY = timedelta(days=5), 7


def _addresses(statement: Statement) -> set[str]:
    return {user.email for user in notices.users_of(statement.member_id) if user.email}


def waiting() -> QuerySet[Statement]:
    return Statement.objects.filter(
        Q(balance__gt=0) | Q(issued_at__gte=clock.now() - STILL_NEWS), to_mail=True
    )


def _message(statement: Statement) -> EmailMessage:
    operator = statement.issuer
    context = {"statement": statement, "operator": operator, "site": settings.SITE_URL, "demo": settings.DEMO}
    message = EmailMessage(
        f"{' '.join(operator.name.split()) or 'Addcom'}: {statement.kind.lower()} {statement}",
        render_to_string("billing/mail/statement.txt", context).strip() + "\n",
        headers={"Auto-Submitted": "auto-generated"},
    )
    if pdf.available():
        message.attach(
            f"{statement}.pdf", statement_files.statement_file(statement, "pdf"), "application/pdf"
        )
    message.attach(f"{statement}.csv", statement_files.statement_file(statement, "csv"), "text/csv")
    return message


@writing()
def _note(statement: Statement, address: str, went: bool) -> None:
    (statement.mailed_to if went else statement.refused_by).append(address)
    statement.to_mail = bool(_addresses(statement) - set(statement.mailed_to))
    statement.save(update_fields=["to_mail", "mailed_to", "refused_by"])
    audit.record(
        None, statement, "mail", f"Mailed to {address}." if went else f"The mail server refused {address}."
    )
    if went:  # The digest need not say it again.
        Notice.objects.filter(key=f"statement:{statement.pk}", user__email=address).update(
            mailed_at=clock.now()
        )


@shared_task(name="mail_statement", title="Mail a statement", bulk=True)
def send(statement_id: int) -> None:
    """Send one message to each address that has had none, and mark only what went."""
    with lock(f"mail-statement-{statement_id}"):
        statement = Statement.objects.select_related("member").get(pk=statement_id)
        addresses = sorted(_addresses(statement) - {*statement.mailed_to, *statement.refused_by})
        if not (addresses and statement.to_mail and mail.goes_out()):
            return
        message = _message(statement)
        for address in addresses:
            message.to = [address]
            try:
                message.send()
            except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
                _note(statement, address, went=False)
                mail.report(f"Mail to {address} was refused", error, f"Staff can send {statement} again.")
            else:
                _note(statement, address, went=True)


@shared_task(name="mail_statements", title="Mail the statements", every=timedelta(minutes=15), bulk=True)
def send_waiting() -> None:
    """Mail every statement that waits. If the server is down, tell the administrators and try later."""
    try:
        for pk in list(waiting().order_by("pk").values_list("pk", flat=True)) if mail.goes_out() else []:
            send(pk)
    except OSError as error:
        mail.report(
            "Statements cannot be mailed", error, "They are kept, and are mailed once this is mended."
        )


def send_later() -> None:
    """Queue the mailing, in the transaction that issues statements."""
    if mail.goes_out():
        send_waiting.delay_on_commit()


@writing()
def send_again(user: User, statement: Statement) -> None:
    require(user, Role.STAFF)
    if not mail.goes_out():
        raise Refusal("No mail server is set, so nothing can be mailed. Ask an administrator to set one.")
    if not _addresses(statement):
        raise Refusal(
            f"No user of {statement.member} has a mail address. Ask an administrator to invite one."
        )
    Statement.objects.filter(pk=statement.pk).update(to_mail=True, mailed_to=[], refused_by=[])
    audit.record(user, statement, "mail", "Asked for it to be mailed again.")
    send.delay_on_commit(statement_id=statement.pk)


@shared_task(name="remind_members", title="Remind members to pay", every=timedelta(hours=1))
@writing()
def remind() -> None:
    """Remind each member once in the days before a statement is due, and weekly while it is overdue."""
    for one in Statement.objects.unpaid().filter(due__lte=clock.today() + REMIND_BEFORE):
        assert one.due is not None
        if one.days_overdue:
            step, title = f"week-{(one.days_overdue - 1) // REMIND_EVERY}", f"{one} is overdue"
        else:
            step, title = "soon", f"{one} is due on {long_date(one.due)}"
        body = f"{peso(one.balance)} is left to pay. The due date is {long_date(one.due)}."
        notices.notify(
            notices.users_of(one.member_id),
            f"due:statement:{one.pk}:{step}",
            title,
            body,
            one.get_absolute_url(),
        )
