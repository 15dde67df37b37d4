"""When money should come to a claimant, and what a member has still to pay."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any

from django.db.models import Sum

from addcom.accounts.models import Organisation
from addcom.billing.models import ZERO, Line, Payout, Portion, Run
from addcom.billing.rules import dates, queue
from addcom.billing.services import inputs, planning
from addcom.billing.services.backlog import WAITS, Backlog
from addcom.claims.models import Claim
from addcom.core import clock
from addcom.core.models import Option
from addcom.core.numbers import from_centavos
from addcom.market import current
from addcom.market.rules.intervals import shift_period
from addcom.market.rules.rulebook import Rulebook

BILLED, SCHEDULED, QUEUED = "Billed", "Scheduled", "Queued"


@dataclass(frozen=True)
class Step:
    """What a period bills of one claim. A queued award has one step, in the earliest period that it can."""

    claim: Claim
    period: str
    stage: str
    amount: Decimal
    due: date
    collected: Decimal | None = None
    note: str = ""

    @property
    def status(self) -> str:
        if self.stage != BILLED:
            return self.stage
        if self.collected == self.amount:
            return "Collected"
        return "Overdue" if self.due < clock.today() else "Part collected" if self.collected else BILLED

    @property
    def tone(self) -> str:
        return {"Collected": "good", "Overdue": "bad", QUEUED: "warn", SCHEDULED: ""}.get(self.status, "info")


def _begun(claims: dict[str, Any], book: Rulebook) -> Iterator[Step]:
    issued = dict(Run.objects.values_list("period", "due"))
    scope = {f"award__claim__{name}": value for name, value in claims.items()}
    payouts = Payout.objects.filter(**scope).values_list("award_id", "run_id").annotate(Sum("amount"))
    collected = {(award, period): total for award, period, total in payouts}
    due = cache(partial(dates.due_date, book=book))
    for portion in Portion.objects.filter(**scope).select_related("award__claim__participant"):
        for period, centavos in portion.schedule.items():
            claim, amount = portion.award.claim, from_centavos(centavos)
            if period in issued:
                yield Step(
                    claim, period, BILLED, amount, issued[period], collected.get((portion.pk, period), ZERO)
                )
            else:
                yield Step(claim, period, SCHEDULED, amount, due(period))


def _reasons(backlog: Backlog) -> dict[int, str]:
    """Why each award does not start in the next period to bill. A page reads no consumption itself."""
    turns, noted = queue.turns(backlog.pending, backlog.busy_until, backlog.first_open), Option.get(WAITS, {})
    return {award.id: turn.why_not or noted.get(str(award.id), "") for turn in turns for award in turn.awards}


def _queued(backlog: Backlog, claim_id: int | None, book: Rulebook) -> Iterator[Step]:
    wanted = {award.claim_id for award in backlog.pending if claim_id in (None, award.claim_id)}
    if not wanted:
        return
    claims = Claim.objects.select_related("participant").in_bulk(wanted)
    project = partial(queue.project, backlog.pending, backlog.busy_until, backlog.first_open)

    def longest(turn: queue.Turn) -> int:
        return book.value("instalments", turn.rules_day)

    ends = {
        a.id: shift_period(start, longest(turn) - 1) for turn, start in project(longest) for a in turn.awards
    }
    reasons = _reasons(backlog)
    for turn, start in project(lambda _: 1):
        for award in (award for award in turn.awards if award.claim_id in wanted):
            note = f"{reasons[award.id]} With instalments, billing may last until {ends[award.id]}.".strip()
            amount, due = from_centavos(award.centavos), dates.due_date(start, book)
            yield Step(claims[award.claim_id], start, QUEUED, amount, due, note=note)


def _steps(backlog: Backlog, claims: dict[str, Any]) -> list[Step]:
    book = current.rulebook()
    steps = [*_begun(claims, book), *_queued(backlog, claims.get("pk"), book)]
    return sorted(steps, key=lambda step: (step.period, step.claim.pk))


def of_claim(claim: Claim) -> list[Step]:
    return _steps(Backlog.read(claim.participant_id, claim.category), {"pk": claim.pk})


def of_claimant(participant_id: int | None) -> list[Step]:
    """With no participant, those of the whole market."""
    return _steps(Backlog.read(participant_id), {"participant_id": participant_id} if participant_id else {})


def amounts(step: Step) -> dict[str, Decimal]:
    collected = step.collected or ZERO
    return {"Collected": collected, step.stage: step.amount - collected}


def totals(steps: list[Step]) -> dict[str, Decimal]:
    """Collected, billed and not yet collected, scheduled and queued. Together they are what is approved."""
    sums: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for step in steps:
        for name, amount in amounts(step).items():
            sums[name] += amount
    return {name: sums[name] for name in ("Collected", BILLED, SCHEDULED, QUEUED)}


def instalments_ahead(member: Organisation) -> list[dict[str, Any]]:
    """Instalments of recoveries that have begun, which the memberships now loaded would bill to it."""
    backlog = Backlog.read()
    if not backlog.running:
        return []
    with inputs.reading() as market:
        memberships = market.memberships
    due = cache(partial(dates.due_date, book=current.rulebook()))
    recoveries = {recovery.pk: recovery for recovery in backlog.running}
    customers = memberships.ever_with(member.code) | {member.code}
    rows = []
    for line in Line.objects.staggered().filter(recovery__in=recoveries, customer__in=customers):
        recovery = recoveries[line.recovery_id]
        for number, period, parts in planning.later_instalments(recovery, line.shares, line.instalments):
            if (
                period > backlog.last_issued
                and memberships.member(line.customer, dates.last_day(period)) == member.code
            ):
                rows.append(
                    {
                        "period": period,
                        **recovery.key._asdict(),
                        "customer": line.customer,
                        "instalment": number,
                        "instalments": line.instalments,
                        "amount": from_centavos(sum(parts)),
                        "due": due(period),
                    }
                )
    return sorted(rows, key=lambda row: tuple(row.values()))
