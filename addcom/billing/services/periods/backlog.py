"""What is still to bill, and which period is next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from django.db.models import Max, Min, QuerySet

from addcom.billing.models import Recovery, Reduction, Run
from addcom.billing.rules import queue
from addcom.billing.rules.queue import Key, Pending, Queue, Turn
from addcom.billing.services.books import positions
from addcom.billing.services.periods.inputs import Inputs
from addcom.claims.models import Award
from addcom.core.db import snapshot
from addcom.core.manila import day_of
from addcom.core.numbers import to_centavos
from addcom.market.rules.conditions import CATEGORY
from addcom.market.rules.intervals import period_of, shift_period

AWARD_FIELDS = (
    *("pk", "amount", "approved_at", "regions", "claim_id"),
    *("claim__participant__code", "claim__condition", "claim__period", "claim__rules_day"),
)
WAITS = "billing_waits"  # The option that holds why each award waited when the data was last looked at.


def last_issued() -> str:
    """Empty if no period has been."""
    return Run.objects.aggregate(last=Max("period"))["last"] or ""


def last_reduction() -> int:
    """Changes whenever an adjustment lowers something."""
    return Reduction.objects.aggregate(last=Max("pk", default=0))["last"]


def credits_to_issue() -> QuerySet[Reduction]:
    return Reduction.objects.filter(credited__gt=0, credited_in=None)


@dataclass(frozen=True)
class Backlog:
    last_issued: str
    pending: list[Pending]  # An award of nothing is not among them, so it holds up no queue.
    running: list[Recovery]
    first_credit: str = ""  # The earliest period that can carry a credit still to issue, in any queue.

    @classmethod
    def read(cls, participant_id: int | None = None, category: str = "") -> "Backlog":
        awards = Award.objects.filter(portion=None, amount__gt=0).order_by("pk")
        recoveries = Recovery.objects.select_related("participant").order_by("pk")
        if participant_id:
            awards = awards.filter(claim__participant_id=participant_id)
            recoveries = recoveries.filter(participant_id=participant_id)
        if category:
            conditions = [name for name, letter in CATEGORY.items() if letter == category]
            awards, recoveries = (
                awards.filter(claim__condition__in=conditions),
                recoveries.filter(category=category),
            )
        with snapshot():
            last = last_issued()
            first_credit = credits_to_issue().aggregate(first=Min("credit_from"))["first"] or ""
            running = list(recoveries.filter(last_period__gt=last))
            return cls(last, list(_pending(awards)), running, first_credit)

    @property
    def busy_until(self) -> dict[Queue, str]:
        return {recovery.key.queue: recovery.last_period for recovery in self.running}

    @property
    def first_open(self) -> str:
        """The earliest period that could have something to bill. Empty if none could."""
        after = self.last_issued and shift_period(self.last_issued, 1)
        if self.running:
            return after
        starts = [queue.first_period(award.approved_in) for award in self.pending]
        if self.first_credit:
            starts.append(self.first_credit)
        return max(after, min(starts)) if starts else ""

    def open_periods(self, until: str) -> Iterator[str]:
        period = self.first_open
        while period and period <= until:
            yield period
            period = shift_period(period, 1)

    def turns(self, period: str, inputs: Inputs) -> list[Turn]:
        """The queues in a period. A recovery whose turn it is still waits for its consumption (house)."""
        found = queue.turns(self.pending, self.busy_until, period)
        loaded = any(not turn.why_not for turn in found) and inputs.has_consumption(period)
        unloaded = f"No consumption is loaded for the period {period}, and the rate impact needs it."

        def checked(turn: Turn) -> Turn:
            gap = next(filter(None, map(inputs.why_unshared, turn.awards)), "")
            why = gap if loaded else f"{gap} {unloaded}".strip()
            return replace(turn, why_not=why, lacks_data=bool(why))

        return [turn if turn.why_not else checked(turn) for turn in found]

    def next_to_bill(self, until: str, inputs: Inputs) -> str:
        """The earliest period, up to `until`, that has something to bill. Empty if none has."""
        for period in self.open_periods(until):
            has_credits = self.first_credit and self.first_credit <= period
            if self.running or has_credits or any(not turn.why_not for turn in self.turns(period, inputs)):
                return period
        return ""


def _pending(awards: QuerySet[Award]) -> Iterator[Pending]:
    """Each at what is left of it after any decrease."""
    taken_off = positions.reduced(awards)
    for row in awards.values(*AWARD_FIELDS):
        centavos = to_centavos(row["amount"]) - taken_off.get(row["pk"], 0)
        if centavos:
            category = CATEGORY[row["claim__condition"]]
            yield Pending(
                id=row["pk"],
                key=Key(row["claim__participant__code"], category, row["claim__period"]),
                centavos=centavos,
                approved_in=period_of(day_of(row["approved_at"])),
                rules_day=row["claim__rules_day"],
                claim_id=row["claim_id"],
                regions=row["regions"],
            )
