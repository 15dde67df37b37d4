"""Puts what users do through django-allauth on the audit trail."""

from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from django.dispatch import Signal, receiver

from addcom.accounts import audit
from addcom.accounts.models import User

ACTS = {
    account.password_changed: ("change_password", "Changed the password"),
    account.password_reset: ("set_password", "Set a password through a link"),
    mfa.authenticator_added: ("add_second_factor", "Set up {}"),
    mfa.authenticator_removed: ("remove_second_factor", "Removed {}"),
    mfa.authenticator_reset: ("renew_recovery_codes", "Replaced {}"),
}
FACTORS = {"totp": "an authenticator app", "recovery_codes": "the recovery codes"}


@receiver(list(ACTS))
def record_act(signal: Signal, user: User, authenticator: Any = None, **_: Any) -> None:
    action, text = ACTS[signal]
    audit.record(user, user, action, text.format(authenticator and FACTORS[authenticator.type]))
