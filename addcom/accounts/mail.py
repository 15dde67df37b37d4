"""Mail: one plain message, and each user's digest of notices."""

import logging
from smtplib import SMTPDataError, SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Q
from django.template.loader import render_to_string

from addcom.accounts import notices
from addcom.accounts.models import Notice, User
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.logs import redact

logger = logging.getLogger(__name__)
LISTED = 50
BATCH = 10_000


def send(user: User, subject: str, template: str, **context: Any) -> None:
    context |= {"user": user, "site": settings.SITE_URL}
    body = render_to_string(f"accounts/mail/{template}.txt", context).strip() + "\n"
    one_line = " ".join("".join(c if c.isprintable() else " " for c in subject).split())[:150]
    EmailMessage(one_line, body, to=[user.email], headers={"Auto-Submitted": "auto-generated"}).send()


def send_digest(user: User) -> None:
    """Notices are marked before they are sent, so that not even a crash sends one twice."""
    with writing():
        waiting = user.notices.filter(mailed_at=None).alias(warns=Q(key__startswith="due:"))
        batch = list(waiting.order_by("-warns", "-pk")[:BATCH])
        sent = Notice.objects.filter(pk__in=[notice.pk for notice in batch])
        sent.update(mailed_at=clock.now())
    if not batch:
        return
    subject = f"Addcom: {batch[0].title}" + f" (and {len(batch) - 1:,} more)" * (len(batch) > 1)
    try:
        send(user, subject, "digest", listed=batch[:LISTED], more=len(batch[LISTED:]))
    except Exception:
        sent.update(mailed_at=None)
        raise


def send_digests() -> None:
    """What fails waits for the next run, however long the outage, and the administrators are told."""
    waiting = Notice.objects.filter(mailed_at=None).values("user")
    for user in User.objects.filter(is_active=True, pk__in=waiting).exclude(email="").order_by("pk"):
        try:
            send_digest(user)
        except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
            report(f"Mail to {user} was refused", error)
        except OSError as error:
            report("Mail cannot be sent", error)
            return


def report(title: str, error: Exception) -> None:
    logger.warning("A digest could not be sent: %s", type(error).__name__)
    body = f"{redact(str(error)).rstrip('.')}. The notices are kept, and are mailed once this is mended."
    notices.notify(notices.administrators(), f"mail:{clock.today()}:{title}", title, body)
