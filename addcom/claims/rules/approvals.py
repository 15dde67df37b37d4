"""What two approvers must agree on. A house reading."""

from dataclasses import dataclass, field
from decimal import Decimal

FROZEN_RATE = "rate"


@dataclass(frozen=True)
class Lowering:
    """A line that an adjustment lowers for cause, in the cost statement that serves `unit`."""

    unit: str
    line: str  # A line's key, or `FROZEN_RATE` where the claim was decided without a statement.
    allowed: Decimal


@dataclass(frozen=True)
class FirstApproval:
    action: str
    by: str
    reason: str
    amount: Decimal
    figures: str = ""  # A fingerprint of all that the amount rests on.
    findings: list[str] = field(default_factory=list)  # The keys of those that the approver saw.
    lowered: list[Lowering] = field(default_factory=list)

    def covers(self, later: "FirstApproval") -> bool:
        """Say whether a later approval is of the same thing. A finding may have gone since, but none come."""
        same = (self.action, self.amount, self.figures) == (later.action, later.amount, later.figures)
        return same and set(later.findings) <= set(self.findings)
