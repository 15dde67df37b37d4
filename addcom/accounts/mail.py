"""Mail: one plain message, and each user's digest of notices."""

import logging
from smtplib import SMTPDataError, SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db.models import Q
from django.template.loader import render_to_string

from addcom.accounts import notices
from addcom.accounts.models import Notice, User
from addcom.accounts.smtp import Unconfirmed
from addcom.core import clock, market_operator
from addcom.core.db import writing
from addcom.core.logs import redact

logger = logging.getLogger(__name__)
LISTED = 50
BATCH = 10_000
KEPT = "The notices are kept, and are mailed once this is mended."
NOT_REPEATED = "It has the message, and most likely delivers it, so that digest is not sent again."


def goes_out() -> bool:
    """Whether a mail server is set. Without one, messages are only written to the home's `mail` folder."""
    return "smtp" in settings.EMAIL_BACKEND


def deliver(message: EmailMessage) -> None:
    """Raises `Unconfirmed` if the server may have it, and another OSError if it surely has not."""
    if goes_out():
        message.connection = get_connection("addcom.accounts.smtp.Backend")
    message.send()


def send(user: User, subject: str, template: str, **context: Any) -> None:
    context |= {"user": user, "site": settings.SITE_URL}
    body = render_to_string(f"accounts/mail/{template}.txt", context).strip() + "\n"
    operator = market_operator.details()
    if operator.is_set:
        signature = filter(None, [operator.name, operator.address, operator.contact])
        body += "\n-- \n" + "\n".join(signature) + "\n"
    printable = "".join(character if character.isprintable() else " " for character in subject)
    one_line = " ".join(printable.split())[:150]
    deliver(EmailMessage(one_line, body, to=[user.email], headers={"Auto-Submitted": "auto-generated"}))


def send_digest(user: User) -> None:
    """Notices are marked before they are sent, so that not even a crash sends one twice."""
    waiting = user.notices.filter(mailed_at=None).alias(warns=Q(key__startswith="due:"))
    with writing():
        batch = list(waiting.order_by("-warns", "-pk").values_list("pk", flat=True)[:BATCH])
        marked = Notice.objects.filter(pk__in=batch)
        marked.update(mailed_at=clock.now())
    found = Notice.objects.in_bulk(batch[:LISTED])
    listed = [found[pk] for pk in batch[:LISTED] if pk in found]
    if not listed:
        return
    subject = f"Addcom: {listed[0].title}"
    if len(batch) > 1:
        subject += f" (and {len(batch) - 1:,} more)"
    try:
        send(user, subject, "digest", listed=listed, more=len(batch) - len(listed))
    except Unconfirmed:
        raise
    except Exception:
        marked.update(mailed_at=None)
        raise


def send_digests() -> None:
    """What fails waits for the next run, however long the outage, and the administrators are told."""
    waiting = Notice.objects.filter(mailed_at=None).values("user")
    for user in User.objects.filter(is_active=True, pk__in=waiting).exclude(email="").order_by("pk"):
        try:
            send_digest(user)
        except Unconfirmed as error:
            report("The mail server did not confirm a message in time", error, NOT_REPEATED)
        except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
            report(f"Mail to {user} was refused", error)
        except OSError as error:
            report("Mail cannot be sent", error)
            return


def report(title: str, error: Exception, outcome: str = KEPT) -> None:
    logger.warning("A message could not be sent: %s", type(error).__name__)
    body = f"{redact(str(error)).rstrip('.')}. {outcome}"
    notices.notify(notices.administrators(), f"mail:{clock.today()}:{title}", title, body)
