"""When money should come to a claimant, and what a member has still to pay."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import TypedDict

from django.db.models import QuerySet, Sum

from addcom.accounts.models import Organisation
from addcom.billing.models import ZERO, Line, Payout, Portion, Reduction, Run
from addcom.billing.rules import dates, queue
from addcom.billing.services.periods import inputs
from addcom.billing.services.periods.backlog import WAITS, Backlog
from addcom.billing.services.periods.schedules import Schedule
from addcom.claims.models import Award, Claim
from addcom.core import clock
from addcom.core.models import Option
from addcom.core.numbers import from_centavos, peso
from addcom.market import current
from addcom.market.rules.intervals import shift_period
from addcom.market.rules.rulebook import Rulebook

BILLED, SCHEDULED, QUEUED = "Billed", "Scheduled", "Queued"
CREDITED, TO_CREDIT = "Credited", "To be credited"
TONES = {"Collected": "good", "Overdue": "bad", QUEUED: "warn", BILLED: "info", "Part collected": "info"}


@dataclass(frozen=True)
class Step:
    """What a period bills of one claim. A queued award has one step, in the earliest period that it can.

    A credit to the customers is a negative step.
    """

    claim: Claim
    period: str
    stage: str
    amount: Decimal
    due: date
    collected: Decimal | None = None
    note: str = ""
    cancelled: Decimal = ZERO  # By credit notes, before it was paid.

    @property
    def status(self) -> str:
        if self.stage != BILLED:
            return self.stage
        if self.collected == self.amount - self.cancelled:
            return "Collected" if self.collected else "Cancelled"
        if self.due < clock.today():
            return "Overdue"
        return "Part collected" if self.collected else BILLED

    @property
    def tone(self) -> str:
        return TONES.get(self.status, "")


def _begun(awards: QuerySet[Award], book: Rulebook) -> Iterator[Step]:
    """A claim's awards make one step a period, and their credits another."""
    issued = dict(Run.objects.values_list("period", "due"))
    due = cache(partial(dates.due_date, book=book))
    billed: Counter[tuple[int, str]] = Counter()  # By claim and period, like the next three.
    cancelled: Counter[tuple[int, str]] = Counter()
    credited: dict[tuple[int, str], Decimal] = defaultdict(lambda: ZERO)
    payouts = Payout.objects.filter(award__in=awards).values_list("award__claim_id", "run_id")
    collected = {(pk, period): total for pk, period, total in payouts.annotate(Sum("collected"))}
    portions = Portion.objects.filter(award__in=awards)
    for pk, schedule, by_period in portions.values_list("award__claim_id", "schedule", "cancelled"):
        billed.update({(pk, period): centavos for period, centavos in schedule.items()})
        cancelled.update({(pk, period): centavos for period, centavos in by_period.items()})
    credits = Reduction.objects.filter(award__in=awards, credited__gt=0)
    for pk, earliest, period, amount in credits.values_list(
        "award__claim_id", "credit_from", "credited_in", "credited"
    ):
        credited[pk, period or earliest] += amount
    claims = Claim.objects.select_related("participant").in_bulk({pk for pk, _ in billed})
    for (pk, period), centavos in billed.items():
        amount = from_centavos(centavos)
        if period in issued:
            received, gone = collected.get((pk, period), ZERO), from_centavos(cancelled[pk, period])
            note = f"Credit notes cancelled {peso(gone)} of it before it was paid." if gone else ""
            yield Step(claims[pk], period, BILLED, amount, issued[period], received, note, gone)
        else:
            yield Step(claims[pk], period, SCHEDULED, amount, due(period))
    for (pk, period), amount in credited.items():
        stage = CREDITED if period in issued else TO_CREDIT
        note = "The claim was adjusted down, and this goes back to the customers."
        yield Step(claims[pk], period, stage, -amount, issued.get(period) or due(period), note=note)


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
    centavos: Counter[tuple[int, str, str]] = Counter()  # A claim's units make one step.
    for turn, start in project(lambda _: 1):
        for award in turn.awards:
            note = f"{reasons[award.id]} With instalments, billing may last until {ends[award.id]}.".strip()
            centavos[award.claim_id, start, note] += award.centavos
    for (pk, start, note), amount in centavos.items():
        if pk in wanted:
            due = dates.due_date(start, book)
            yield Step(claims[pk], start, QUEUED, from_centavos(amount), due, note=note)


def _steps(backlog: Backlog, awards: QuerySet[Award], claim_id: int | None = None) -> list[Step]:
    book = current.rulebook()
    steps = [*_begun(awards, book), *_queued(backlog, claim_id, book)]
    return sorted(steps, key=lambda step: (step.period, step.claim.pk))


def of_claim(claim: Claim) -> list[Step]:
    return _steps(Backlog.read(claim.participant_id, claim.category), claim.awards.all(), claim.pk)


def of_claimant(participant_id: int | None) -> list[Step]:
    """With no participant, those of the whole market."""
    awards = Award.objects.all()
    if participant_id:
        awards = awards.filter(claim__participant=participant_id)
    return _steps(Backlog.read(participant_id), awards)


def amounts(step: Step) -> dict[str, Decimal]:
    if step.amount < 0:
        return {CREDITED: step.amount}
    collected = step.collected or ZERO
    found = {"Collected": collected, step.stage: step.amount - collected - step.cancelled}
    if step.cancelled:
        found[CREDITED] = step.cancelled
    return found


def totals(steps: list[Step]) -> dict[str, Decimal]:
    """Collected, billed and not yet collected, scheduled and queued. Together they are what is approved.

    After a decrease, `Credited` is what has still to come off those four, or goes back to the customers.
    """
    sums = dict.fromkeys(("Collected", BILLED, SCHEDULED, QUEUED), ZERO)
    for step in steps:
        for name, amount in amounts(step).items():
            sums[name] = sums.get(name, ZERO) + amount
    return sums


class InstalmentAhead(TypedDict):
    period: str
    claimant: str
    category: str
    claim_period: str
    customer: str
    instalment: int
    instalments: int
    amount: Decimal
    due: date


def instalments_ahead(member: Organisation) -> list[InstalmentAhead]:
    """Instalments of recoveries that have begun, which the memberships now loaded would bill to it."""
    backlog = Backlog.read()
    if not backlog.running:
        return []
    with inputs.reading() as market:
        memberships = market.memberships
    due = cache(partial(dates.due_date, book=current.rulebook()))
    recoveries = {recovery.pk: recovery for recovery in backlog.running}
    customers = memberships.ever_with(member.code) | {member.code}
    schedule_of = cache(lambda pk: Schedule(recoveries[pk], backlog.last_issued, customers))
    rows = []
    for line in Line.objects.staggered().filter(recovery__in=recoveries, customer__in=customers):
        key, schedule = recoveries[line.recovery_id].key, schedule_of(line.recovery_id)
        for number, period, parts in schedule.ahead(line.customer, line.shares, line.instalments):
            if memberships.member(line.customer, dates.last_day(period)) == member.code:
                rows.append(
                    InstalmentAhead(
                        period=period,
                        claimant=key.claimant,
                        category=key.category,
                        claim_period=key.claim_period,
                        customer=line.customer,
                        instalment=number,
                        instalments=line.instalments,
                        amount=from_centavos(sum(parts)),
                        due=due(period),
                    )
                )
    return sorted(rows, key=lambda row: tuple(row.values()))
