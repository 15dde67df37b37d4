"""Telling users. A notice is stored with the act that causes it, and mailed later in a digest."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from django.db.models import QuerySet

from addcom.accounts.models import Notice, Role, User
from addcom.core import clock


class News(NamedTuple):
    key: str
    title: str
    body: str = ""
    url: str = ""


def users_of(organisation_id: int) -> QuerySet[User]:
    return User.objects.filter(is_active=True, organisation_id=organisation_id)


def managers_of(organisation_id: int) -> QuerySet[User]:
    return users_of(organisation_id).filter(manages_users=True)


def everyone() -> list[User]:
    """List each active user, once for each company that they act for."""
    return list(User.objects.filter(is_active=True))


def staff() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.STAFF)


def administrators() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.ADMIN)


def notify_all(users: Iterable[User], news: Iterable[News]) -> None:
    """Tell each user each piece, unless a notice with its key has reached them already."""
    rows = [Notice(user=user, **one._asdict()) for one, user in product(news, users)]
    Notice.objects.bulk_create(rows, ignore_conflicts=True)


def notify(users: Iterable[User], key: str, title: str, body: str = "", url: str = "") -> None:
    notify_all(users, [News(key, title, body, url)])


def unread(user: User) -> QuerySet[Notice]:
    return user.notices.filter(read_at=None)


def mark_read(notices: QuerySet[Notice]) -> None:
    notices.update(read_at=clock.now())
