"""What claims ask of the apps above them. See `core.hooks`."""

from typing import Any

from addcom.accounts.models import User
from addcom.claims.models import Award, Claim
from addcom.core.hooks import Hook

# (template, context) pairs for a claim's page.
CLAIM_PANELS: Hook[[User, Claim], tuple[str, dict[str, Any]]] = Hook("claim_panels")
# Sentences on what these unsaved awards would do to the claim's billing. It changes nothing.
ADJUSTMENT_PREVIEW: Hook[[Claim, list[Award]], str] = Hook("adjustment_preview")
# Runs in the transaction that stores an adjustment's awards. Its sentences go on the notice.
CLAIM_ADJUSTED: Hook[[Claim, list[Award]], str] = Hook("claim_adjusted")
