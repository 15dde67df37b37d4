"""What claims ask of the apps above them. See `core.hooks`."""

from typing import NamedTuple

from addcom.accounts.models import User
from addcom.claims.models import Award, Claim
from addcom.core.hooks import Hook


class Panel(NamedTuple):
    """A part of a claim's page."""

    template: str
    context: dict[str, object]


CLAIM_PANELS: Hook[[User, Claim], Panel] = Hook()
# Sentences on what these unsaved awards would do to the claim's billing. It changes nothing.
ADJUSTMENT_PREVIEW: Hook[[Claim, list[Award]], str] = Hook()
# Runs in the transaction that stores the awards of an adjustment or a ruling. Its sentences go on the notice.
CLAIM_ADJUSTED: Hook[[Claim, list[Award]], str] = Hook()
