"""How django-allauth behaves here."""

from datetime import timedelta
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from addcom.accounts import middleware
from addcom.accounts.models import User
from addcom.accounts.sign_in import encryption, passwords, second_factor
from addcom.core import clock

JUST_SET_UP = timedelta(minutes=5)  # Time to note the recovery codes down.


class AccountAdapter(DefaultAccountAdapter):
    error_messages = {
        **DefaultAccountAdapter.error_messages,
        "username_password_mismatch": "That user name and password do not match.",
        "too_many_login_attempts": "There were too many wrong tries. Wait five minutes, then try again.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        middleware.note_activity(request)

    def respond_user_inactive(self, request: HttpRequest, user: User) -> HttpResponse:
        messages.error(request, "This user is deactivated. Ask an administrator.")
        return redirect("account_login")

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("mfa_index")

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        """Queue the mail, so that a slow server does not show which addresses are known.

        One who signs in only through the provider gets none: a password would outlast their account there.
        """
        if user.has_usable_password() or not user.has_joined:
            passwords.mail_link.delay_on_commit(user_id=user.pk)

    def is_reauthentication_required(self, *, app: str, **options: Any) -> bool:
        """One who uses only single sign-on has nothing to confirm with until a second factor is set up."""
        user = self.request.user
        if user.is_authenticated and not user.has_usable_password():
            settled = clock.now() - JUST_SET_UP
            if not Authenticator.objects.filter(user=user, created_at__lt=settled).exists():
                return False
        return bool(super().is_reauthentication_required(app=app, **options))

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """Count wrong tries by name and network address, so that a stranger locks nobody out."""
        return f"{request.META.get('REMOTE_ADDR')}:{credentials.get('username', '').lower()}"


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = {
        **DefaultMFAAdapter.error_messages,
        "cannot_delete_authenticator": "Your role needs a second factor. To move it to another phone, "
        "ask an administrator to reset it.",
        "incorrect_code": "That code is wrong, or has been used. Try the next one.",
    }

    def can_delete_authenticator(self, authenticator: Authenticator) -> bool:
        return not second_factor.is_required_of(authenticator.user)

    def get_totp_label(self, user: User) -> str:
        return user.username

    def encrypt(self, text: str) -> str:
        return encryption.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return encryption.decrypt(encrypted_text)
