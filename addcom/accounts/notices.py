"""Telling users. A notice is stored with the act that causes it, and mailed later in a digest."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from django.db.models import QuerySet, Value

from addcom.accounts.models import AuditEntry, Membership, Notice, Organisation, Role, User
from addcom.core import clock


class News(NamedTuple):
    key: str
    title: str
    body: str = ""
    url: str = ""


def users_of(organisation_id: int, **kind: bool) -> QuerySet[User]:
    """`told_for` lets `notify` put a notice under this company, whichever others the user has."""
    members = Membership.objects.filter(organisation=organisation_id, **kind).values("user")
    return User.objects.filter(is_active=True, pk__in=members).annotate(told_for=Value(organisation_id))


def users_of_code(code: str) -> QuerySet[User]:
    return users_of(Organisation.objects.filter(code=code).values_list("pk", flat=True).first() or 0)


def everyone() -> list[User]:
    """List the active users who can act, each once for each of their companies."""
    users = User.objects.filter(is_active=True).exclude(role=Role.AUDITOR).order_by("pk")
    return [acting for user in users for acting in user.in_each_company()]


def staff() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.STAFF)


def administrators() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.ADMIN)


def _company_of(user: User) -> int | None:
    return None if user.is_operator else getattr(user, "told_for", user.organisation_id)


def notify_all(users: Iterable[User], news: Iterable[News]) -> None:
    """Tell each user each piece, unless a notice with its key has reached them already."""
    rows = [
        Notice(user=user, organisation_id=_company_of(user), **one._asdict())
        for one, user in product(news, users)
    ]
    Notice.objects.bulk_create(rows, ignore_conflicts=True)


def notify(users: Iterable[User], key: str, title: str, body: str = "", url: str = "") -> None:
    notify_all(users, [News(key, title, body, url)])


def announce_to_staff(user: User, entry: AuditEntry) -> None:
    """Tell all staff of an act that could put a second approval in new hands."""
    if user.role == Role.STAFF:
        who = entry.actor or "a command on the server"
        body = (
            f"It was done by {who}. Whoever holds this account can be your second approver. "
            "If you did not expect this, raise it before you approve or release anything."
        )
        told = staff().exclude(pk=user.pk) if entry.action == "add_user" else staff()
        notify(told, f"staff-account:{entry.pk}", f"Staff account: {entry.text}", body)


def of(user: User) -> QuerySet[Notice]:
    """Select the user's notices for the company that they act for."""
    return user.notices.filter(organisation=_company_of(user))


def unread(user: User) -> QuerySet[Notice]:
    return of(user).filter(read_at=None)


def mark_read(notices: QuerySet[Notice]) -> None:
    notices.update(read_at=clock.now())
