"""What `verify` checks of billing: that no centavo has appeared or vanished."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from django.db.models import Sum

from addcom.billing.models import (
    ZERO,
    Allocation,
    Line,
    Payment,
    Payout,
    Portion,
    Recovery,
    Remittance,
    Run,
    Statement,
)
from addcom.billing.services import ledger, planning
from addcom.billing.services.backlog import last_issued
from addcom.claims.models import Award, Claim, State
from addcom.core.numbers import from_centavos, peso, to_centavos

ByAward = Counter[int]


def _add(totals: ByAward, awards: Iterable[int], parts: Iterable[int]) -> None:
    for award, part in zip(awards, parts, strict=False):
        totals[award] += part


def _billed(awards: dict[int, list[int]], billed: ByAward) -> Iterator[str]:
    lines = Line.objects.values_list("statement__number", "customer", "recovery_id", "parts", "amount")
    for number, customer, recovery, parts, amount in lines.iterator():
        if from_centavos(sum(parts)) != amount or len(parts) != len(awards[recovery]):
            yield f"{number}: the line for {customer} is not the sum of its claims' parts."
        _add(billed, awards[recovery], parts)


def _still_to_bill(awards: dict[int, list[int]]) -> ByAward:
    """Worked out as the next periods will, and not from the schedule that the pages show."""
    last = last_issued()
    unstarted = Award.objects.filter(portion=None).values_list("pk", "amount")
    ahead = Counter({pk: to_centavos(amount) for pk, amount in unstarted})
    for recovery in Recovery.objects.filter(last_period__gt=last):
        for shares, count in (
            Line.objects.staggered().filter(recovery=recovery).values_list("shares", "instalments")
        ):
            for _, period, parts in planning.later_instalments(recovery, shares, count):
                if period > last:
                    _add(ahead, awards[recovery.pk], parts)
    return ahead


def _claims() -> Iterator[str]:
    awards, last = ledger.awards_of(), last_issued()
    billed: ByAward = Counter()
    collected: ByAward = Counter()
    yield from _billed(awards, billed)
    for recovery, parts in Allocation.objects.values_list("line__recovery_id", "parts").iterator():
        _add(collected, awards[recovery], parts)
    payouts = Payout.objects.values_list("award_id").annotate(Sum("amount"))
    paid_out, ahead = Counter({pk: to_centavos(total) for pk, total in payouts}), _still_to_bill(awards)
    schedules = dict(Portion.objects.values_list("award_id", "schedule"))
    for claim in Claim.objects.exclude(awards=None).prefetch_related("awards").iterator(1000):
        own = [award.pk for award in claim.awards.all()]
        approved = sum((award.amount for award in claim.awards.all()), ZERO)
        done, to_come, received, passed_on = (
            from_centavos(sum(totals[pk] for pk in own)) for totals in (billed, ahead, collected, paid_out)
        )
        planned = sum(due for pk in own for period, due in schedules.get(pk, {}).items() if period <= last)
        if approved != done + to_come:
            found = f"{peso(done)} is billed and {peso(to_come)} still to bill"
            yield f"{claim}: {peso(approved)} is approved, but {found}."
        elif from_centavos(planned) != done:
            yield f"{claim}: its timeline does not show the {peso(done)} that is billed."
        if received != passed_on:
            yield f"{claim}: {peso(received)} is collected, but {peso(passed_on)} is paid out."
        if received > done:
            yield f"{claim}: {peso(received)} is collected, but only {peso(done)} is billed."
        if (done or claim.billed_state) and (claim.billed_state == State.SETTLED) != (received == approved):
            yield f"{claim} is marked {claim.billed_state or 'unbilled'}, with {peso(received)} collected."


def _statements() -> Iterator[str]:
    live = Payment.objects.filter(reversed_at=None)
    paid = dict(live.values_list("statement_id").annotate(Sum("amount")))
    reversals = Line.objects.filter(reverses__isnull=False)
    credited = dict(reversals.values_list("reverses__statement_id").annotate(Sum("amount")))
    totals = dict(Line.objects.values_list("statement_id").annotate(Sum("amount")))
    for one in Statement.objects.iterator():
        if totals.get(one.pk) != one.amount:
            yield f"{one}: its lines do not add up to its amount."
        open_ = max(one.amount, 0) - one.paid - one.credited
        if (one.paid, one.credited, one.balance) != (paid.get(one.pk, 0), -credited.get(one.pk, 0), open_):
            yield f"{one}: its balance does not follow from its payments and credit notes."
    for run in Run.objects.annotate(total=Sum("statements__amount")):
        if run.total != run.amount:
            yield f"The statements of {run.period} do not add up to the {peso(run.amount)} that was issued."


def _payments() -> Iterator[str]:
    for payment in Payment.objects.annotate(total=Sum("allocations__amount")).iterator():
        if payment.total != (0 if payment.reversed_at else payment.amount):
            yield f"The payment {payment} is not what was collected on the lines of {payment.statement}."
    for advice in Remittance.objects.annotate(total=Sum("payouts__amount")).iterator():
        if advice.total != advice.amount:
            yield f"{advice}: its rows do not add up to its amount."


def _queues() -> Iterator[str]:
    recoveries = Recovery.objects.select_related("participant").order_by(
        "participant", "category", "first_period"
    )
    for one, then in pairwise(recoveries):
        if one.key.queue == then.key.queue and then.first_period <= one.last_period:
            yield f"{one.participant} has two recoveries of category {one.category} in {then.first_period}."


def faults() -> Iterator[str]:
    for check in (_claims, _statements, _payments, _queues):
        yield from check()
