"""Requiring a second factor, and removing a lost one. django-allauth does the rest."""

from allauth.mfa.models import Authenticator

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.models import Option

OPTION = "second_factor_required"


def is_required() -> bool:
    return bool(Option.get(OPTION))


def is_required_of(user: User) -> bool:
    return user.is_operator and is_required()


def is_set_up(user: User) -> bool:
    return Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()


@writing()
def set_required(by: User, required: bool) -> None:
    require(by, Role.ADMIN)
    if required != is_required():
        Option.put(OPTION, required)
        text = f"Made a second factor {'required' if required else 'optional'} for staff and administrators"
        audit.record(by, f"option:{OPTION}", "second_factor_rule", text)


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
    audit.record(by, user, "reset_second_factor", f"Removed the second factor of {user}")
