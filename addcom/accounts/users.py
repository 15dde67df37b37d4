"""Adding, changing and deactivating users."""

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.core.exceptions import ValidationError

from addcom.accounts import audit, notices, passwords
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal


def active_named(name: str) -> User:
    user = User.objects.filter(username__iexact=name, is_active=True).first()
    if user is None:
        raise Invalid(f"There is no active user named {name}.")
    return user


def _store(user: User, role: str, participant: str, email: str) -> None:
    code = participant.strip()
    if (role == Role.PARTICIPANT) != bool(code):
        raise Invalid("A participant's user needs the participant's code, and no other role takes one.")
    user.role, user.email, user.organisation = role, email, None
    try:
        if code:
            known = Organisation.objects.filter(code__iexact=code)
            user.organisation = known.filter(code=code).first() or known.first() or Organisation(code=code)
            user.organisation.full_clean()
            user.organisation.save()
            user.organisation_id = user.organisation.pk
        user.full_clean()
    except ValidationError as error:
        raise Invalid(" ".join(error.messages)) from error
    user.save()


def _described(user: User) -> str:
    return " ".join(filter(None, [user.role, str(user.organisation or ""), user.email and f"<{user.email}>"]))


def _keep_an_administrator(leaving: User) -> None:
    others = notices.administrators().exclude(pk=leaving.pk)
    if leaving.role == Role.ADMIN and not others.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX):
        raise Refusal(f"{leaving} is the last administrator who can sign in. Appoint another first.")


@writing()
def add_user(
    name: str,
    role: str,
    participant: str = "",
    *,
    password: str | None = None,
    email: str = "",
    by: User | None = None,
) -> User:
    """Without a password the user can hold API tokens, but cannot sign in yet."""
    if User.objects.filter(username__iexact=name).exists():
        raise Refusal(f"There is already a user named {name}.")
    user = User(username=name)
    user.set_password(password)
    _store(user, role, participant, email)
    audit.record(by, user, "add_user", f"Added {name} as {_described(user)}")
    return user


@writing()
def invite(by: User, name: str, role: str, participant: str, email: str) -> tuple[User, str]:
    """Add a user and mail the link that sets a password. Returns the user and the link."""
    require(by, Role.ADMIN)
    user = add_user(name, role, participant, email=email, by=by)
    return user, passwords.offer_link(by, user.pk)


@writing()
def change(by: User, user_id: int, role: str, participant: str, email: str) -> None:
    require(by, Role.ADMIN)
    user = User.objects.get(pk=user_id)
    before, organisation = _described(user), user.organisation
    if user.is_operator and role == Role.PARTICIPANT:
        raise Refusal(
            "One who may hold other participants' claims cannot become a participant's user. "
            "Deactivate this user, and invite the person under a new name."
        )
    if role != Role.ADMIN:
        _keep_an_administrator(user)
    _store(user, role, participant, email)
    if user.organisation != organisation:
        user.notices.all().delete()  # They tell of the former participant's claims.
    if (after := _described(user)) != before:
        audit.record(by, user, "change_user", f"Changed {user} from {before} to {after}")


@writing()
def deactivate(by: User, user_id: int) -> None:
    """Sessions, tokens, the feed and password links end for good; reactivating brings none back."""
    require(by, Role.ADMIN)
    user = User.objects.get(pk=user_id)
    if not user.is_active:
        raise Refusal(f"{user} is already deactivated.")
    _keep_an_administrator(user)
    user.is_active, user.epoch = False, user.epoch + 1
    user.save()
    user.tokens.all().delete()
    audit.record(by, user, "deactivate", f"Deactivated {user}")


@writing()
def reactivate(by: User, user_id: int) -> None:
    require(by, Role.ADMIN)
    user = User.objects.get(pk=user_id)
    if user.is_active:
        raise Refusal(f"{user} is already active.")
    user.is_active = True
    user.save()
    audit.record(by, user, "reactivate", f"Reactivated {user}")
