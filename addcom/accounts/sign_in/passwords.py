"""The link with which an invited user, or one who forgot it, sets a password."""

from copy import copy
from typing import Any

from celery import shared_task
from django.conf import settings
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.urls import reverse
from django.utils.http import int_to_base36

from addcom.accounts import audit, mail, notices
from addcom.accounts.access import user_managed_by
from addcom.accounts.models import Role, User
from addcom.core.db import writing
from addcom.core.errors import Refusal, Unavailable

LINK_DAYS = settings.PASSWORD_RESET_TIMEOUT // (24 * 3600)


class LinkKeys(PasswordResetTokenGenerator):
    """A link ends with a new password, a sign-in or a change of address, and here with deactivation too."""

    def make_token(self, user: Any) -> str:
        return super().make_token(_with_epoch(user))

    def check_token(self, user: Any, token: str | None) -> bool:
        return user is not None and super().check_token(_with_epoch(user), token)


def _with_epoch(user: User) -> User:
    """Django signs the address into a link, so the epoch is signed along with it."""
    signed = copy(user)
    signed.email = f"{user.email}:{user.epoch}"
    return signed


def link(user: User) -> str:
    parts = {"uidb36": int_to_base36(user.pk), "key": LinkKeys().make_token(user)}
    return settings.SITE_URL + reverse("account_reset_password_from_key", kwargs=parts)


def may_offer_link(by: User, user: User) -> bool:
    """A link opens the account, so a company's manager gets one only for a colleague who has not joined."""
    if by.is_operator:
        return by.role == Role.ADMIN
    return not (user.has_joined or user.has_several_companies or user.tokens.exists())


@writing()
def offer_link(by: User | None, user_id: int, *, announce: bool = True) -> str:
    """Make a link, and mail it too unless `by` is None, as for a command."""
    user = user_managed_by(by, user_id) if by else User.objects.get(pk=user_id)
    if not user.is_active:
        raise Refusal(f"{user} is deactivated. Reactivate the user first.")
    if by and not may_offer_link(by, user):
        raise Refusal(f"{user} is in use, so only an administrator can make a password link.")
    entry = audit.record(by, user, "password_link", f"Made a link that sets the password of {user}")
    if announce:
        notices.announce_to_staff(user, entry)
    if by and user.email:
        mail_link.delay_on_commit(user_id=user.pk)
    return link(user)


@shared_task(name="password_mail", title="Mail a password link")
def mail_link(user_id: int) -> None:
    """The link is made here, so that no job's row holds it."""
    user = User.objects.filter(pk=user_id, is_active=True).exclude(email="").first()
    if user is None:
        return
    invited = not user.has_joined
    subject = "Your invitation to Addcom" if invited else "Set a new Addcom password"
    try:
        mail.send(user, subject, "password", invited=invited, link=link(user), days=LINK_DAYS)
    except OSError as error:
        raise Unavailable(f"The mail to {user} could not be sent: {error}") from error
