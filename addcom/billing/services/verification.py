"""What `verify` checks of billing: that no centavo has appeared or vanished."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.db.models import F, Sum

from addcom.billing.models import (
    ZERO,
    Allocation,
    Amendment,
    Collection,
    Line,
    Payment,
    Payout,
    Portion,
    Recovery,
    Refund,
    Remittance,
    RemittanceRow,
    Run,
    Statement,
)
from addcom.billing.services import ledger, positions
from addcom.billing.services.allocations import CANCELLED, CASH, TAX
from addcom.billing.services.backlog import Schedule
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
        self.awards = ledger.awards_of()
        self.positions = positions.of_awards(Award.objects.all())
        self.portions = {portion.pk: portion for portion in Portion.objects.all()}
        self.billed: ByAward = Counter()
        self.credited: ByAward = Counter()
        self.to_bill: ByAward = Counter()
        self.to_credit: ByAward = Counter()
        self.allocated: dict[str, ByAward] = {kind: Counter() for kind in Allocation.Kind.values}
        self.cancelled = dict(Collection.objects.values_list("award").annotate(Sum("cancelled")))
        advised = (
            Collection.objects.filter(advised=True).values_list("award").annotate(Sum("cash"), Sum("tax"))
        )
        self.advised = {pk: (cash + tax, tax) for pk, cash, tax in advised}
        rows = RemittanceRow.objects.values_list("award").annotate(Sum("collected"), Sum("withheld"))
        self.on_advices = {pk: (collected, tax) for pk, collected, tax in rows}
        received = Collection.objects.filter(advised=True, cash__gt=0).values_list("award")
        self.ever_received = dict(received.annotate(Sum("cash")))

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
        """Work it out as the next periods will, and not from the sums that the pages show."""
        for pk, position in self.positions.items():
            if pk not in self.portions:
                self.to_bill[pk] = position.amount
        for recovery in Recovery.objects.filter(issued__lt=F("instalments")):
            schedule, first_lines = Schedule(recovery), recovery.lines.first_instalments()
            for customer, shares, count in first_lines.values_list("customer", "shares", "instalments"):
                for _, parts in schedule.ahead(customer, shares, count):
                    _add(self.to_bill, schedule.awards, parts)
        for award, credits in Amendment.objects.to_issue().values_list("award_id", "credits").iterator(20):
            self.to_credit[award] += sum(credits.values())

    def read_allocations(self) -> None:
        for recovery, kind, parts in Allocation.objects.values_list(
            "line__recovery", "kind", "parts"
        ).iterator():
            _add(self.allocated[kind], self.awards[recovery], parts)

    def faults_of_billing(self, claim: Claim, awarded: dict[int, int]) -> Iterator[str]:
        """Check that approved = billed + still to bill, less credits; award by award too."""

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
        if any(sum(portion.billed.values()) != self.billed[portion.pk] for portion in portions):
            yield f"{claim}: its timeline does not show the {_peso(total(self.billed))} that is billed."
        elif any(sum(portion.ahead.values()) != self.to_bill[portion.pk] for portion in portions):
            yield f"{claim}: its timeline does not show what is still to bill."

    def faults_of_collection(self, claim: Claim, awards: list[int]) -> Iterator[str]:
        """Check that the claimant's account has what was allocated, and that payouts rest on it."""
        own = {pk: self.positions[pk] for pk in awards if pk in self.positions}
        cash, tax, cancelled = (self.allocated[kind] for kind in (CASH, TAX, CANCELLED))
        collected = _peso(sum(cash[pk] + tax[pk] for pk in own))
        if any((one.cash, one.tax) != (cash[pk], tax[pk]) for pk, one in own.items()):
            yield f"{claim}: the claimant's account does not show the {collected} that is collected."
        if any(cash[pk] + tax[pk] + cancelled[pk] > self.billed[pk] for pk in own):
            billed = sum(self.billed[pk] - cancelled[pk] for pk in own)
            yield f"{claim}: {collected} is collected, but only {_peso(billed)} is billed."
        if any(
            not to_centavos(self.cancelled.get(pk, ZERO)) == cancelled[pk] <= self.credited[pk] for pk in own
        ):
            yield f"{claim}: what was cancelled of its lines does not follow from its credit notes."
        if any(
            self.advised.get(pk, (0, 0)) != self.on_advices.get(pk, (0, 0))
            or one.paid_out > to_centavos(self.ever_received.get(pk, ZERO))
            for pk, one in own.items()
        ):
            paid_out = _peso(sum(one.paid_out for one in own.values()))
            yield f"{claim}: the {paid_out} on its advices does not follow from the {collected} collected."
        has_begun = claim.billed_state or any(pk in self.portions for pk in awards)
        if has_begun and (claim.billed_state == State.SETTLED) != all(one.is_settled for one in own.values()):
            yield f"{claim} is marked {claim.billed_state or 'unbilled'}, with {collected} collected."


def _claims() -> Iterator[str]:
    books = _Books()
    yield from books.read_lines()
    books.read_what_is_ahead()
    books.read_allocations()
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
    refunded = dict(Refund.objects.values_list("credit_note_id").annotate(Sum("amount")))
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
        if one.unused + used.get(one.pk, 0) + refunded.get(one.pk, 0) != credit:
            yield f"{one}: the credit that is left does not follow from what has been used."
    for run in Run.objects.annotate(total=Sum("statements__amount", default=ZERO)):
        if run.total != run.amount:
            yield f"The statements of {run.period} do not add up to the {peso(run.amount)} that was issued."


def _payments() -> Iterator[str]:
    allocated = {
        row[:2]: row[2] for row in Allocation.objects.values_list("payment", "kind").annotate(Sum("amount"))
    }
    refunded = dict(Refund.objects.values_list("payment").annotate(Sum("amount")))
    for payment in Payment.objects.iterator():
        cash = allocated.get((payment.pk, CASH), 0) + payment.unused + refunded.get(payment.pk, 0)
        standing = (0, 0) if payment.reversed_at else (payment.amount, payment.withheld)
        if (cash, allocated.get((payment.pk, TAX), 0)) != standing:
            yield f"The payment {payment} is not what was collected, kept as a credit or refunded."


def _payouts() -> Iterator[str]:
    rows = RemittanceRow.objects.values_list("remittance").annotate(Sum("amount"), Sum("withheld"))
    sums = {pk: (amount, withheld) for pk, amount, withheld in rows}
    sums |= {
        pk: (amount, 0) for pk, amount in Refund.objects.values_list("remittance").annotate(Sum("amount"))
    }
    for advice in Remittance.objects.iterator():
        if sums.get(advice.pk) != (advice.amount, advice.withheld):
            yield f"{advice}: its rows do not add up to its amount."
    for payout in Payout.objects.iterator():
        released = payout.items if payout.state == Payout.State.RELEASED else []
        advised = sorted(payout.advices.values_list("participant__code", "amount"))
        if advised != sorted((item["payee"], Decimal(item["amount"])) for item in released):
            yield f"The advices of the payout {payout} are not what was released."


def faults() -> Iterator[str]:
    for check in (_claims, _statements, _payments, _payouts):
        yield from check()
