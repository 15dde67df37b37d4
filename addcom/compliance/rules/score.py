"""A unit's standing over a year, or over the part of it that has been scored."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.compliance.rules.accuracy import THIN_BELOW, Standard
from addcom.compliance.rules.headroom import Headroom

RESULTS = {"pass": "Pass", "fail": "Fail", "no_data": "No data"}
OUTLOOKS = {"on_course": "On course", "at_risk": "At risk", "lost": "Can no longer pass"}
LIABLE = "Liable to sanction"
TOO_THIN = "No sanction can rest on so little data"


@dataclass(frozen=True)
class Score:
    unit: str
    participant: str
    technology: str
    standard: Standard
    scored: int
    excluded: int
    missing: int
    mape: Decimal | None
    perc95: Decimal | None
    last: int | None  # The slot of its last complete interval.
    lengths: list[tuple[int, int, int]]  # See `years.Stretch`.
    headroom: Headroom | None
    bias: Decimal | None = None  # The mean error with its sign: above 0, more was projected than metered.
    impossible: int = 0  # Scored or excluded intervals with a value that cannot be true.

    @property
    def result(self) -> str:
        return self.standard.result(self.mape, self.perc95)

    @property
    def coverage(self) -> Decimal | None:
        """The share of the intervals due that have data, in per cent. Rounded down, so 100 means all."""
        due = self.scored + self.excluded + self.missing
        return Decimal(int(Fraction(1000 * (due - self.missing), due))).scaleb(-1) if due else None

    @property
    def thin(self) -> bool:
        """Too much is missing, or fewer intervals were scored than excluded, to rely on the result."""
        return self.scored > 0 and ((self.coverage or 0) < THIN_BELOW or self.scored < self.excluded)

    @property
    def verdict(self) -> str:
        return f"{RESULTS[self.result]} on thin data" if self.thin else RESULTS[self.result]

    @property
    def tone(self) -> str:
        return {"pass": "warn" if self.thin else "good", "fail": "bad"}.get(self.result, "")

    @property
    def outlook(self) -> str:
        return OUTLOOKS[self.headroom.outlook] if self.headroom else ""

    def sanction(self, *, year_over: bool, in_transition: bool, spare_thin: bool = True) -> str:
        """FASMD 4.1.3 and 4.5.2. Thin data is no ground for it (house), but early reports did not say so."""
        if self.result != "fail":
            return ""
        if in_transition:
            return "Not liable: transition period"
        if self.thin and spare_thin:
            return TOO_THIN
        return LIABLE if year_over else "Liable to sanction if this stands"
