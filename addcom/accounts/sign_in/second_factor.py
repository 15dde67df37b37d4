"""Requiring a second factor, and removing a lost one. django-allauth does the rest."""

from allauth.mfa.models import Authenticator
from django.conf import settings

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.db import writing
from addcom.core.errors import Refusal


def is_required_of(user: User) -> bool:
    return user.is_operator and settings.SECOND_FACTOR_REQUIRED and not settings.DEMO


def is_set_up(user: User) -> bool:
    return Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()


@writing()
def reset(by: User | None, user_id: int) -> None:
    """Also signs the user out: the lost phone may hold a session. `by` is None for a command."""
    if by:
        require(by, Role.ADMIN)
    user = User.objects.get(pk=user_id)
    if not is_set_up(user):
        raise Refusal(f"{user} has no second factor.")
    Authenticator.objects.filter(user=user).delete()
    user.epoch += 1
    user.save()
    entry = audit.record(by, user, "reset_second_factor", f"Removed the second factor of {user}")
    notices.announce_to_staff(user, entry)
