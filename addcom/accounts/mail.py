"""Mail: one plain message, and each user's digest of notices."""

import logging
from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused
from typing import Any

from celery import shared_task
from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string

from addcom.accounts import audit, notices
from addcom.accounts.access import user_managed_by
from addcom.accounts.models import Notice, User
from addcom.core import clock, market_operator
from addcom.core.db import lock, writing
from addcom.core.errors import Forbidden, Refusal
from addcom.core.logs import redact
from addcom.core.words import printable

logger = logging.getLogger(__name__)
LISTED = 50
BATCH = 10_000
KEPT = "The notices are kept, and are mailed once this is mended."
NO_SERVER = ("filebased", "console", "dummy")  # Of Django's backends.


def goes_out() -> bool:
    """Tell whether a mail server is set. Without one, messages are written to the home's `mail` folder."""
    return not any(name in settings.EMAIL_BACKEND for name in NO_SERVER)


def send(user: User, subject: str, template: str, **context: Any) -> None:
    context |= {"user": user, "site": settings.SITE_URL}
    body = render_to_string(f"accounts/mail/{template}.txt", context).strip() + "\n"
    operator = market_operator.details()
    if operator.is_set:
        signature = filter(None, [operator.name, operator.address, operator.contact])
        body += "\n-- \n" + "\n".join(signature) + "\n"
    one_line = " ".join(printable(subject).split())[:150]
    EmailMessage(one_line, body, to=[user.email], headers={"Auto-Submitted": "auto-generated"}).send()


def _waiting() -> QuerySet[Notice]:
    unsent = Notice.objects.filter(mailed_at=None)
    return unsent if goes_out() else unsent.filter(in_mail_folder=False)


def send_digest(user: User) -> None:
    """Mail a user's waiting notices, deadlines first, and mark them once the server has taken them."""
    waiting = _waiting().filter(user=user).alias(warns=Q(key__startswith="due:"))
    batch = list(waiting.order_by("-warns", "-pk")[:BATCH])
    if not batch:
        return
    listed = []
    for notice in batch[:LISTED]:
        acting = user.acting_for(notice.organisation_id)
        title = f"{acting.organisation}: {notice.title}" if user.has_several_companies else notice.title
        listed.append({"title": title, "body": notice.body, "url": notice.url and acting.link_to(notice.url)})
    others = f" (and {len(batch) - 1:,} more)" if len(batch) > 1 else ""
    send(
        user, f"Addcom: {listed[0]['title']}{others}", "digest", listed=listed, more=len(batch) - len(listed)
    )
    mark = {"mailed_at": clock.now()} if goes_out() else {"in_mail_folder": True}
    with writing():
        Notice.objects.filter(pk__in=[notice.pk for notice in batch]).update(**mark)


@shared_task(name="mail", title="Mail the digests", every=timedelta(minutes=5))
def send_digests() -> None:
    """Mail each user's digest. What fails waits for the next run, and the administrators are told."""
    with lock("digests"):
        users = User.objects.filter(is_active=True, pk__in=_waiting().values("user")).exclude(email="")
        for user in users.order_by("pk"):
            try:
                send_digest(user)
            except (SMTPRecipientsRefused, SMTPDataError, ValueError, Forbidden) as error:
                report(f"Mail to {user} was refused", error)
            except OSError as error:
                report("Mail cannot be sent", error)
                return


def report(title: str, error: Exception, outcome: str = KEPT) -> None:
    logger.warning("A message could not be sent: %s", type(error).__name__)
    body = f"{redact(str(error)).rstrip('.')}. {outcome}"
    notices.notify(notices.administrators(), f"mail:{clock.today()}:{title}", title, body)


@writing()
def send_again(by: User, user_id: int) -> None:
    """Put a user's unread notices into the next digest."""
    user = user_managed_by(by, user_id)
    if not (goes_out() and user.email):
        raise Refusal(f"Mail cannot reach {user}: that takes a mail server and an address.")
    unread = user.notices.filter(read_at=None) if by.is_operator else notices.unread(user)
    if not unread.update(mailed_at=None):
        raise Refusal(f"{user} has no unread notice.")
    audit.record(by, user, "mail_again", f"Had the unread notices of {user} mailed again")
