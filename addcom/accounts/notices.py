"""Telling users. A notice is stored with the act that causes it, and mailed later in a digest."""

from collections.abc import Iterable

from django.db.models import QuerySet

from addcom.accounts.models import Notice, Role, User
from addcom.core import clock


def users_of(organisation_id: int) -> QuerySet[User]:
    return User.objects.filter(is_active=True, organisation_id=organisation_id)


def staff() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.STAFF)


def administrators() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role=Role.ADMIN)


def notify(users: Iterable[User], key: str, title: str, body: str = "", url: str = "") -> None:
    """Tell each user, unless a notice with this key has reached them already."""
    Notice.objects.bulk_create(
        [Notice(user=user, key=key, title=title, body=body, url=url) for user in users], ignore_conflicts=True
    )


def unread(user: User) -> QuerySet[Notice]:
    return user.notices.filter(read_at=None)


def mark_read(notices: QuerySet[Notice]) -> None:
    notices.update(read_at=clock.now())
