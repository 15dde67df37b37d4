"""What `verify` checks of claims."""

from addcom.claims.services.review import verification
from addcom.core import hooks

hooks.VERIFY.register(verification.faults)
