"""What is still to bill, and which period is next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from django.db.models import Max

from addcom.billing.models import Recovery, Run
from addcom.billing.rules import queue
from addcom.billing.rules.queue import Key, Pending, Queue, Turn
from addcom.billing.services.inputs import Inputs
from addcom.claims.models import Award
from addcom.core.db import snapshot
from addcom.core.manila import day_of
from addcom.core.numbers import to_centavos
from addcom.market.rules.conditions import CATEGORY
from addcom.market.rules.intervals import period_of, shift_period


def last_issued() -> str:
    """Empty if no period has been."""
    return Run.objects.aggregate(last=Max("period"))["last"] or ""


@dataclass(frozen=True)
class Backlog:
    last_issued: str
    pending: list[Pending]  # An award of nothing is not among them, so it holds up no queue.
    running: list[Recovery]

    @classmethod
    def read(cls, participant_id: int | None = None) -> "Backlog":
        awards = Award.objects.filter(portion=None, amount__gt=0).order_by("pk")
        recoveries = Recovery.objects.select_related("participant").order_by("pk")
        if participant_id:
            awards = awards.filter(claim__participant_id=participant_id)
            recoveries = recoveries.filter(participant_id=participant_id)
        with snapshot():
            last = last_issued()
            pending = [_pending(award) for award in awards.select_related("claim__participant")]
            return cls(last, pending, list(recoveries.filter(last_period__gt=last)))

    def only(self, one: Queue) -> "Backlog":
        pending = [award for award in self.pending if award.key.queue == one]
        return Backlog(self.last_issued, pending, [found for found in self.running if found.key.queue == one])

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

        def why_not(turn: Turn) -> str:
            gap = next(filter(None, map(inputs.why_unshared, turn.awards)), "")
            return gap if loaded else f"{gap} {unloaded}".strip()

        return [turn if turn.why_not else replace(turn, why_not=why_not(turn)) for turn in found]

    def next_to_bill(self, until: str, inputs: Inputs) -> str:
        """The earliest period, up to `until`, that has something to bill. Empty if none has."""
        for period in self.open_periods(until):
            if self.running or any(not turn.why_not for turn in self.turns(period, inputs)):
                return period
        return ""


def _pending(award: Award) -> Pending:
    claim = award.claim
    return Pending(
        id=award.pk,
        key=Key(claim.participant.code, CATEGORY[claim.condition], claim.period),
        centavos=to_centavos(award.amount),
        approved_in=period_of(day_of(award.approved_at)),
        rules_day=claim.rules_day,
        claim_id=claim.pk,
        regions=award.regions,
    )
