"""The background jobs of billing."""

from datetime import timedelta

from addcom.billing.services.collection import allocations
from addcom.billing.services.exports import statement_mail
from addcom.billing.services.periods import issuing
from addcom.core.jobs import job

job("billing_ready", "Tell staff of a period to bill", every=timedelta(hours=1))(issuing.announce)
job("allocate", "Pass payments and credits on")(allocations.finish)
job("mail_statements", "Mail the statements", every=timedelta(minutes=15), bulk=True)(
    statement_mail.send_waiting
)
bill = job("bill", "Issue a billing period")(issuing.issue_as_asked)
