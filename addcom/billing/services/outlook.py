"""When money should come to a claimant, and what a member has still to pay."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import F, QuerySet, Sum

from addcom.accounts.models import Organisation
from addcom.billing.models import ZERO, Amendment, Collection, Line, Portion, Run
from addcom.billing.rules import dates, queue
from addcom.billing.services import consumption
from addcom.billing.services.backlog import WAITS, Backlog, Members, Schedule
from addcom.claims.models import Award, Claim
from addcom.core import clock
from addcom.core.models import Option
from addcom.core.numbers import from_centavos, peso
from addcom.market import current
from addcom.market.rules.intervals import shift_period

COLLECTED, CANCELLED, BILLED, SCHEDULED, QUEUED = "Collected", "Cancelled", "Billed", "Scheduled", "Queued"
CREDITED, TO_CREDIT = "Credited", "To be credited"
TONES = {COLLECTED: "good", "Overdue": "bad", QUEUED: "warn", BILLED: "info", "Part collected": "info"}
LABELS = {
    BILLED: "Billed, not yet collected",
    CANCELLED: "Billed, and met by credit notes",
    QUEUED: "Queued, at the earliest",
    CREDITED: "Credited to customers",
}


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
            return COLLECTED if self.collected else CANCELLED
        if self.due < clock.today():
            return "Overdue"
        return "Part collected" if self.collected else BILLED

    @property
    def tone(self) -> str:
        return TONES.get(self.status, "")


def _due_dates() -> Callable[[str], date]:
    """Make a function from a period to its due date: as issued, or as it would be if issued in time."""
    book, issued = current.rulebook(), dict(Run.objects.values_list("period", "due"))
    return cache(lambda period: issued.get(period) or dates.due_date(period, book, clock.today()))


def _begun(backlog: Backlog, awards: QuerySet[Award]) -> Iterator[Step]:
    """Make one step of a claim's awards in a period, and another of their credits."""
    centavos: Counter[tuple[int, str, str]] = Counter()  # By claim, period and stage.
    notes = {}
    for portion in Portion.objects.filter(award__in=awards).annotate(
        claim=F("award__claim"), issued=F("recovery__issued")
    ):
        centavos.update({(portion.claim, period, BILLED): own for period, own in portion.billed.items()})
        for number, own in portion.ahead.items():
            period = shift_period(backlog.last_issued, int(number) - portion.issued)
            centavos[portion.claim, period, SCHEDULED] += own
            notes[portion.claim, SCHEDULED] = backlog.held.get(portion.recovery_id, "")
    amendments = Amendment.objects.filter(award__in=awards).exclude(credits={})
    for pk, earliest, period, credits in amendments.values_list(
        "award__claim", "credit_from", "credited_in", "credits"
    ):
        next_open = max(earliest, shift_period(backlog.last_issued, 1))
        key = (pk, period, CREDITED) if period else (pk, next_open, TO_CREDIT)
        centavos[key] -= sum(own for own in credits.values() if own > 0)
        notes[pk, key[2]] = "The claim was lowered or shared again, and this goes back to the customers."
        if not period:
            centavos[pk, next_open, SCHEDULED] -= sum(own for own in credits.values() if own < 0)
    rows = Collection.objects.filter(award__in=awards).values_list("award__claim", "run")
    sums = {row[:2]: row[2:] for row in rows.annotate(Sum("cash"), Sum("tax"), Sum("cancelled"))}
    claims = Claim.objects.select_related("participant").in_bulk({pk for pk, *_ in centavos})
    due = _due_dates()
    for (pk, period, stage), amount in centavos.items():
        step = Step(
            claims[pk], period, stage, from_centavos(amount), due(period), note=notes.get((pk, stage), "")
        )
        if stage == BILLED:
            cash, tax, gone = sums.get((pk, period), (ZERO, ZERO, ZERO))
            note = f"Credit notes cancelled {peso(gone)} of it before it was paid." if gone else ""
            step = replace(step, collected=cash + tax, cancelled=gone, note=note)
        if amount:
            yield step


def _queued(backlog: Backlog, claim_id: int | None) -> Iterator[Step]:
    """Make one step of a claim's awards that have not begun. A page reads no consumption itself."""
    if not (wanted := {award.claim_id for award in backlog.pending if claim_id in (None, award.claim_id)}):
        return
    claims, noted = Claim.objects.select_related("participant").in_bulk(wanted), Option.get(WAITS, {})
    turns, book, due = queue.turns(backlog.pending, backlog.first_open), current.rulebook(), _due_dates()
    reasons = {
        award.id: turn.why_not or noted.get(str(award.id), "") for turn in turns for award in turn.awards
    }
    centavos: Counter[tuple[int, str, str]] = Counter()
    for turn, start in queue.project(backlog.pending, backlog.first_open):
        end = shift_period(start, book.value("instalments", turn.rules_day) - 1)
        for award in turn.awards:
            note = f"{reasons[award.id]} With instalments, billing may last until {end}.".strip()
            centavos[award.claim_id, start, note] += award.centavos
    for (pk, start, note), amount in centavos.items():
        if pk in wanted:
            yield Step(claims[pk], start, QUEUED, from_centavos(amount), due(start), note=note)


def _steps(participant_id: int | None, awards: QuerySet[Award], claim_id: int | None = None) -> list[Step]:
    backlog = Backlog.read(participant_id)
    steps = [*_begun(backlog, awards), *_queued(backlog, claim_id)]
    return sorted(steps, key=lambda step: (step.period, step.claim.pk))


def of_claim(claim: Claim) -> list[Step]:
    return _steps(claim.participant_id, claim.awards.all(), claim.pk)


def of_claimant(participant_id: int | None) -> list[Step]:
    """List a participant's steps, or with None those of the whole market."""
    awards = (
        Award.objects.filter(claim__participant=participant_id) if participant_id else Award.objects.all()
    )
    return _steps(participant_id, awards)


def amounts(step: Step) -> dict[str, Decimal]:
    collected = step.collected or ZERO
    return {
        COLLECTED: collected,
        CANCELLED: step.cancelled,
        step.stage: step.amount - collected - step.cancelled,
    }


def totals(steps: list[Step]) -> dict[str, Decimal]:
    """Sum the steps by stage. The credits are negative, so all together they are what is approved."""
    sums = dict.fromkeys((COLLECTED, BILLED, CANCELLED, SCHEDULED, QUEUED, CREDITED, TO_CREDIT), ZERO)
    for step in steps:
        for name, amount in amounts(step).items():
            sums[name] += amount
    return sums


def summary(steps: list[Step]) -> dict[str, Any]:
    """Give what a page shows beside the steps."""
    labelled = {LABELS.get(name, name): amount for name, amount in totals(steps).items() if amount}
    return {"totals": labelled, "is_queued": any(step.stage == QUEUED for step in steps)}


def instalments_ahead(member: Organisation) -> list[dict[str, Any]]:
    """List the instalments still to come that the memberships now loaded would bill to a member."""
    backlog = Backlog.read()
    if not backlog.running:
        return []
    with consumption.reading() as market:
        memberships = market.memberships
    corrected = Line.objects.filter(statement__member=member, statement__corrects__isnull=False)
    customers = {
        member.code,
        *memberships.ever_with(member.code),
        *corrected.values_list("customer", flat=True),
    }
    due, rows = _due_dates(), []
    for recovery in backlog.running:
        key, schedule, members = recovery.key, Schedule(recovery), Members(recovery, memberships)
        for line in recovery.lines.first_instalments().filter(customer__in=customers):
            for number, parts in schedule.ahead(line.customer, line.shares, line.instalments):
                period = shift_period(backlog.last_issued, number - recovery.issued)
                if members.billed_to(line.customer, period) == member.code:
                    which = {"customer": line.customer, "instalment": number, "instalments": line.instalments}
                    owed = {"amount": from_centavos(sum(parts)), "due": due(period)}
                    rows.append({"period": period, **key._asdict(), **which, **owed})
    return sorted(rows, key=lambda row: tuple(row.values()))
