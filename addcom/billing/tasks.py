"""The background jobs of billing."""

from datetime import timedelta

from addcom.accounts.models import User
from addcom.billing.services import issuing
from addcom.core.jobs import job

job("billing_ready", "Tell staff of a period to bill", every=timedelta(hours=1))(issuing.announce)


@job("bill", "Issue a billing period")
def bill(period: str, user_id: int, previewed: str = "") -> None:
    issuing.issue(period, User.objects.get(pk=user_id), previewed)
