"""What `verify` checks of billing: that no centavo has appeared or vanished."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from django.db.models import Sum

from addcom.billing.models import (
    ZERO,
    Allocation,
    Line,
    Payment,
    Portion,
    Recovery,
    Reduction,
    Remittance,
    Run,
    Statement,
)
from addcom.billing.services.books import ledger, positions
from addcom.billing.services.collection import remittances
from addcom.billing.services.periods.backlog import credits_to_issue, last_issued
from addcom.billing.services.periods.schedules import Schedule
from addcom.claims.models import Award, Claim, State
from addcom.core.numbers import from_centavos, peso, to_centavos

ByAward = Counter[int]


def _add(totals: ByAward, awards: Iterable[int], parts: Iterable[int]) -> None:
    for award, part in zip(awards, parts, strict=False):
        totals[award] += part


def _peso(centavos: int) -> str:
    return peso(from_centavos(centavos))


class _Books:
    """Every award's centavos, added up afresh from the lines and the allocations."""

    def __init__(self) -> None:
        self.awards, self.last = ledger.awards_of(), last_issued()
        self.positions = positions.of_awards(Award.objects.all())
        self.portions = {portion.pk: portion for portion in Portion.objects.all()}
        self.progress = remittances.progress()
        self.billed: ByAward = Counter()
        self.credited: ByAward = Counter()
        self.to_bill: ByAward = Counter()
        self.to_credit: ByAward = Counter()
        self.collected: ByAward = Counter()
        self.cancelled: ByAward = Counter()
        self.unadvised: ByAward = Counter()  # Collected, and still on its way to the claimant.
        self.unnoted: ByAward = Counter()  # Cancelled, and likewise not yet in the timeline.
        self.owed_back: ByAward = Counter()  # As the adjustments found it.

    def read_lines(self) -> Iterator[str]:
        columns = ("statement__number", "customer", "recovery_id", "parts", "amount", "reverses_id")
        lines = Line.objects.values_list(*columns)
        for number, customer, recovery, parts, amount, reverses in lines.iterator():
            awards = self.awards[recovery]
            if from_centavos(sum(parts)) != amount or len(parts) != len(awards):
                yield f"{number}: the line for {customer} is not the sum of its claims' parts."
            if amount < 0 and not reverses:
                _add(self.credited, awards, (-part for part in parts))
            else:
                _add(self.billed, awards, parts)

    def read_what_is_ahead(self) -> None:
        """Worked out as the next periods will, and not from the schedule that the pages show."""
        for pk, position in self.positions.items():
            if pk not in self.portions:
                self.to_bill[pk] = position.amount
        for recovery in Recovery.objects.filter(last_period__gt=self.last):
            schedule = Schedule(recovery, self.last)
            first_lines = Line.objects.staggered().filter(recovery=recovery)
            for customer, shares, count in first_lines.values_list("customer", "shares", "instalments"):
                for _, _, parts in schedule.ahead(customer, shares, count):
                    _add(self.to_bill, schedule.awards, parts)
        for award, credits in credits_to_issue().values_list("award_id", "credits").iterator(20):
            self.to_credit[award] += sum(credits.values())

    def read_collections(self) -> None:
        rows = Allocation.objects.values_list("line__recovery_id", "cancels", "parts")
        for recovery, cancels, parts in rows.iterator():
            _add(self.cancelled if cancels else self.collected, self.awards[recovery], parts)
        for award, amount in Reduction.objects.values_list("award_id", "owed_back"):
            self.owed_back[award] += to_centavos(amount)
        if self.progress:
            for claimant, gathered in remittances.gather(self.progress["after"]).items():
                if claimant not in self.progress["done"]:
                    for (award, _), centavos in gathered.collected.items():
                        self.unadvised[award] += centavos
                    for (award, _), centavos in gathered.cancelled.items():
                        self.unnoted[award] += centavos

    def faults_of_billing(self, claim: Claim, awarded: dict[int, int]) -> Iterator[str]:
        """Approved = billed + still to bill, less credits issued and to issue; award by award too."""

        def total(sums: ByAward) -> int:
            return sum(sums[pk] for pk in awarded)

        def accounted(pk: int) -> int:
            return self.billed[pk] + self.to_bill[pk] - self.credited[pk] - self.to_credit[pk]

        approved = sum(awarded.values())
        each_adds_up = all(accounted(pk) == self.positions[pk].amount for pk in awarded if awarded[pk] > 0)
        if approved != sum(map(accounted, awarded)) or not each_adds_up:
            found = f"{_peso(total(self.billed))} is billed and {_peso(total(self.to_bill))} still to bill"
            if credits := total(self.credited) + total(self.to_credit):
                found += f", less {_peso(credits)} of credits"
            yield f"{claim}: {_peso(approved)} is approved, but {found}."
            return
        portions = [self.portions[pk] for pk in awarded if pk in self.portions]
        steps = [step for portion in portions for step in portion.schedule.items()]
        if sum(due for period, due in steps if period <= self.last) != total(self.billed):
            yield f"{claim}: its timeline does not show the {_peso(total(self.billed))} that is billed."
        elif sum(due for _, due in steps) != sum(self.billed[p.pk] + self.to_bill[p.pk] for p in portions):
            yield f"{claim}: its timeline does not show what is still to bill."
        noted = sum(sum(portion.cancelled.values()) for portion in portions) + total(self.unnoted)
        if noted != total(self.cancelled) or any(self.cancelled[pk] > self.credited[pk] for pk in awarded):
            yield f"{claim}: what was cancelled of its lines does not follow from its credit notes."

    def faults_of_collection(self, claim: Claim, awards: list[int]) -> Iterator[str]:
        """Paid out = collected, up to what is approved, + what is still owed back."""
        own = {pk: self.positions[pk] for pk in awards if pk in self.positions}
        collected = sum(self.collected[pk] for pk in awards)
        for pk, position in own.items():
            is_advised = position.collected + self.unadvised[pk] == self.collected[pk]
            if not is_advised or not 0 <= position.owed_back <= self.owed_back[pk]:
                paid_out = sum(one.paid_out for one in own.values())
                yield f"{claim}: {_peso(collected)} is collected, but {_peso(paid_out)} is paid out."
                break
        if any(self.collected[pk] + self.cancelled[pk] > self.billed[pk] for pk in awards):
            billed = sum(self.billed[pk] - self.cancelled[pk] for pk in awards)
            yield f"{claim}: {_peso(collected)} is collected, but only {_peso(billed)} is billed."
        has_begun = claim.billed_state or any(pk in self.portions for pk in awards)
        is_settled = all(self.collected[pk] >= position.amount for pk, position in own.items())
        if has_begun and not self.progress and (claim.billed_state == State.SETTLED) != is_settled:
            yield f"{claim} is marked {claim.billed_state or 'unbilled'}, with {_peso(collected)} collected."


def _claims() -> Iterator[str]:
    books = _Books()
    yield from books.read_lines()
    books.read_what_is_ahead()
    books.read_collections()
    awarded: dict[int, dict[int, int]] = defaultdict(dict)
    for claim_id, pk, amount in Award.objects.values_list("claim_id", "pk", "amount"):
        awarded[claim_id][pk] = to_centavos(amount)
    for claim in Claim.objects.exclude(awards=None).iterator():
        yield from books.faults_of_billing(claim, awarded[claim.pk])
        yield from books.faults_of_collection(claim, list(awarded[claim.pk]))


def _statements() -> Iterator[str]:
    by_statement = Allocation.objects.values_list("line__statement_id")
    paid = dict(by_statement.filter(credit_note=None).annotate(Sum("amount")))
    taken_off = dict(by_statement.exclude(credit_note=None).annotate(Sum("amount")))
    used = dict(Allocation.objects.values_list("credit_note_id").annotate(Sum("amount")))
    reversals = Line.objects.filter(reverses__isnull=False)
    corrected = dict(reversals.values_list("reverses__statement_id").annotate(Sum("amount")))
    totals = dict(Line.objects.values_list("statement_id").annotate(Sum("amount")))
    for one in Statement.objects.iterator():
        if totals.get(one.pk) != one.amount:
            yield f"{one}: its lines do not add up to its amount."
        credited = taken_off.get(one.pk, 0) - corrected.get(one.pk, 0)
        left = max(one.amount, 0) - one.paid - one.credited
        if (one.paid, one.credited, one.balance) != (paid.get(one.pk, 0), credited, left):
            yield f"{one}: its balance does not follow from its payments and credit notes."
        credit = ZERO if one.corrects_id else max(-one.amount, ZERO)
        if one.unused < 0 or one.unused + used.get(one.pk, 0) != credit:
            yield f"{one}: the credit that is left does not follow from what has been used."
    for run in Run.objects.annotate(total=Sum("statements__amount", default=ZERO)):
        if run.total != run.amount:
            yield f"The statements of {run.period} do not add up to the {peso(run.amount)} that was issued."


def _payments() -> Iterator[str]:
    for payment in Payment.objects.annotate(total=Sum("allocations__amount", default=ZERO)).iterator():
        standing = ZERO if payment.reversed_at else payment.amount
        if payment.unused < 0 or payment.total + payment.unused != standing:
            yield f"The payment {payment} is not what was collected on its lines and kept as a credit."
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
