"""What `verify` checks of claims: that each stands as its history and its frozen figures say."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

from django.db.models import Sum

from addcom.accounts.models import AuditEntry
from addcom.claims.models import (
    Award,
    Calculation,
    Claim,
    Document,
    Span,
    StatementDocument,
    StatementVersion,
    Valuation,
)
from addcom.claims.models.claim import AWARDED
from addcom.claims.rules import amount
from addcom.claims.rules.amount import ZERO, DaySums, UnitAmount, UnitDay
from addcom.claims.rules.costs import POOLED, STATEMENT
from addcom.claims.rules.quantity import EXACT
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.costs import serving, statements
from addcom.core.errors import Unavailable
from addcom.core.numbers import peso
from addcom.market.rules.intervals import parse_slot, trading_day


def _sums_of_file(frozen: Calculation) -> list[DaySums]:
    """Added up again from the stored intervals."""
    sums: dict[UnitDay, list[Decimal]] = defaultdict(lambda: [Decimal(0)] * 4)
    days: dict[str, date] = {}
    with localcontext(EXACT):
        for row in worksheet.stored_rows(frozen):
            end = row["interval_end"]
            if end not in days:
                days[end] = trading_day(parse_slot(end))
            own, acq = sums[row["unit"], days[end]], Decimal(row["acq"])
            own[0] += 1
            own[1] += Decimal(row["gesq"])
            own[2] += acq
            own[3] += acq * Decimal(row["price"])
    return [DaySums(unit, day, int(count), *rest) for (unit, day), (count, *rest) in sums.items()]


def _calculation(claim: Claim, frozen: Calculation) -> Iterator[str]:
    try:
        days = _sums_of_file(frozen)
    except (Unavailable, OSError, EOFError, ValueError, KeyError, ArithmeticError):
        yield f"{claim}: its frozen calculation cannot be read."
        return
    totals = [amount.total_of(getattr(day, name) for day in days) for name in ("gesq", "acq", "earned")]
    stated = [Decimal(text) if text else None for text in (frozen.gesq, frozen.acq, frozen.earned)]
    if totals != stated or (frozen.stored_days is not None and days != frozen.days):
        yield f"{claim}: the totals of its frozen calculation are not the sums of its intervals."


def _follows_from_its_costs(own: UnitAmount) -> bool:
    if own.gesq is None:
        return False
    if own.source != STATEMENT:
        rate = amount.cost_rate(own.allowed_total, own.gesq)
    elif own.gesq > 0:
        rate = amount.cost_rate(own.allowed["fuel"] + own.allowed["vom"], own.gesq)
    else:
        rate = own.rate or Fraction(0)
    if own.source == POOLED:
        return own.amount == amount.amount_after(own.set_off, rate, own.acq, own.earned)
    amounts = [
        amount.amount_after(
            day.set_off, rate + amount.cost_rate(day.starts, day.gesq or ZERO), day.acq, day.earned
        )
        for day in own.days
    ]
    return amounts == [day.amount for day in own.days] and own.amount == amount.total_of(amounts)


def _holds(valuation: Valuation) -> bool:
    working = valuation.working
    sums = {(day.unit, day.day, day.gesq, day.acq, day.earned) for day in working.days}
    frozen = {(day.unit, day.day, day.gesq, day.acq, day.earned) for day in valuation.calculation.days}
    versions = StatementVersion.objects.in_bulk([own.version_id for own in valuation.basis.statements])
    statements_hold = all(
        own == serving.costs_with(versions[own.version_id], own.cuts, own.loaded_mwh)
        for own in valuation.basis.statements
    )
    return sums == frozen and statements_hold and all(map(_follows_from_its_costs, working.units))


def _calculated_amount(claim: Claim) -> Iterator[str]:
    """Its approval and its adjustments, each in turn, must add up to what was worked out at the time."""
    awards = list(claim.awards.exclude(kind=Award.Kind.RULING).order_by("pk"))
    first = awards[0]
    made = list(claim.adjustments.select_related("valuation__calculation"))
    valuations = [found for found in (first.valuation, *(own.valuation for own in made)) if found]
    for frozen in {first.calculation, *(own.calculation for own in valuations)}:
        assert frozen is not None
        yield from _calculation(claim, frozen)
    right, so_far = True, defaultdict[str, Decimal](Decimal)
    if first.valuation is None and first.calculation:  # Stored format 1.
        steps = first.calculation.steps(first.costs)
        right = (
            steps is not None
            and steps.amount == first.amount
            and (bool(made) or first.costs == claim.allowed_total)
        )
        so_far[""] = first.amount
    for valuation in valuations:
        for award in awards:
            if award.valuation_id == valuation.pk:
                so_far[award.unit] += award.amount
        due = {own.unit: own.amount for own in valuation.working.units if own.amount}
        right = (
            right and _holds(valuation) and due == {unit: total for unit, total in so_far.items() if total}
        )
    if valuations:
        allowed = sum(own.allowed_total for own in valuations[-1].working.units)
        rounding = Fraction(len(claim.allowed_costs), 100)
        right = (
            right
            and claim.valuation_id == valuations[-1].pk
            and abs(allowed - Fraction(claim.allowed_total)) <= rounding
        )
    if not right:
        total = sum((award.amount for award in awards), ZERO)
        yield f"{claim}: {peso(total)} was approved, which its costs and calculation do not give."


def _statements_against_history() -> Iterator[str]:
    versions = {version.pk: statements.digest(version) for version in StatementVersion.objects.iterator()}
    documents = dict(StatementDocument.objects.values_list("pk", "file__sha256"))
    entries = AuditEntry.objects.filter(subject__startswith="coststatement:").order_by("pk")
    for text, data in entries.values_list("text", "data").iterator():
        changed = "digest" in data and versions.get(data["version"]) != data["digest"]
        if changed or ("sha256" in data and documents.get(data["statement_document"]) != data["sha256"]):
            yield f"A cost statement is not as its history records: {text}"


def _against_history() -> Iterator[str]:
    states, hashes = {}, {}
    entries = AuditEntry.objects.filter(subject__startswith="claim:").order_by("pk")
    for subject, data in entries.values_list("subject", "data").iterator():
        if "to" in data:
            states[int(subject.partition(":")[2])] = data["to"]
        if "sha256" in data:
            hashes[data["document"]] = data["sha256"]
    stored = dict(Document.objects.values_list("pk", "file__sha256"))
    for pk in hashes:
        if stored.get(pk) != hashes[pk]:
            yield f"Document {pk} is missing, or is not the file that its claim's history records."
    for pk, reference, state in Claim.objects.values_list("pk", "reference", "state"):
        if (
            pk in states
            and (told := states[pk]) != state
            and Claim.objects.filter(pk=pk, state=state).exists()
        ):
            latest = entries.filter(subject=f"claim:{pk}", data__has_key="to").last()
            if latest and latest.data["to"] != state:  # Looked up again, in case it has just moved on.
                yield f"{reference} is {state}, but its history ends at {told}."


def faults() -> Iterator[str]:
    approved = Award.objects.filter(kind=Award.Kind.APPROVAL).exclude(calculation=None).values("claim")
    for claim in Claim.objects.filter(pk__in=approved).iterator():
        yield from _calculated_amount(claim)
    for claim in Claim.objects.annotate(awarded=Sum("awards__amount")).iterator():
        if (claim.state in AWARDED or claim.awarded is not None) and claim.awarded != claim.amount:
            yield f"{claim}: its amount is not the sum of what was approved and awarded."
    previous = None
    for span in Span.objects.filter(held=True).order_by("unit", "first").iterator():
        if previous and previous.unit == span.unit and previous.last >= span.first:
            yield f"{span} is held by both {previous.claim} and {span.claim}."
        previous = span
    yield from _against_history()
    yield from _statements_against_history()
