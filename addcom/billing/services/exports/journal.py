"""A period's journal, in double entry, for an accounting system.

It holds the period's statements and credit notes, and all that was recorded from their issue until the
next period's. So the journals of successive periods leave nothing out and repeat nothing.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum

from addcom.billing.models import Line, Payment, Remittance, Run, Statement
from addcom.billing.rules import categories
from addcom.core.db import snapshot
from addcom.core.errors import Refusal
from addcom.core.manila import day_of
from addcom.market.rules.intervals import period_days

BANK, MEMBERS, CLAIMANTS = "Bank", "Receivable from members", "Payable to claimants"


class Posting(NamedTuple):
    entry: str  # The postings of one entry balance.
    date: date
    account: str
    party: str
    document: str
    description: str
    debit: Decimal | None
    credit: Decimal | None


COLUMNS = ("entry", "date", "account", "party", "document", "description", "debit", "credit")


class _Entry(NamedTuple):
    name: str
    day: date

    def post(
        self, account: str, party: object, document: object, description: str, debit: Decimal
    ) -> Posting:
        """A negative debit is a credit."""
        sides = (debit, None) if debit > 0 else (None, -debit)
        return Posting(self.name, self.day, account, str(party), str(document), description, *sides)


def _billed(entry: _Entry, statements: Iterable[Statement], lines: Q, what: str) -> Iterator[Posting]:
    for statement in statements:
        yield entry.post(MEMBERS, statement.member, statement, what, statement.amount)
    key = ("recovery__participant__code", "recovery__category", "recovery__claim_period")
    sums = Line.objects.filter(lines).values_list(*key).annotate(Sum("amount")).order_by(*key)
    for claimant, category, period, amount in sums:
        description = f"{what}: {categories.NAMES[category].lower()}, claims of {period}"
        yield entry.post(CLAIMANTS, claimant, "", description, -amount)


def _issued(run: Run) -> Iterator[Posting]:
    issued = run.statements.filter(corrects=None).select_related("member").order_by("pk")
    for name, what, statements in [
        ("BILLED", "Additional compensation", issued.filter(amount__gt=0)),
        ("CREDITED", "Credit for an adjusted claim", issued.filter(amount__lt=0)),
    ]:
        entry = _Entry(f"{name}-{run.period}", day_of(run.issued_at))
        yield from _billed(entry, statements, Q(statement__in=statements), what)


def _transfer(
    entry: _Entry, account: str, party: object, document: object, what: str, received: Decimal
) -> Iterator[Posting]:
    yield entry.post(BANK, party, document, what, received)
    yield entry.post(account, party, document, what, -received)


def _postings(period: str) -> Iterator[Posting]:
    period_days(period)
    run = Run.objects.filter(period=period).first()
    if run is None:
        raise Refusal(f"The period {period} has not been issued, so it has no journal.")
    following = Run.objects.filter(period__gt=period).order_by("period").first()

    def within(moment: str) -> Q:
        since = Q((f"{moment}__gte", run.issued_at))
        return since & Q((f"{moment}__lt", following.issued_at)) if following else since

    yield from _issued(run)
    corrections = Statement.objects.filter(within("issued_at")).exclude(corrects=None)
    for statement in corrections.select_related("member", "corrects").order_by("pk"):
        entry = _Entry(statement.number, day_of(statement.issued_at))
        yield from _billed(entry, [statement], Q(statement=statement), f"Correction of {statement.corrects}")
    payments = Payment.objects.select_related("statement__member").order_by("pk")
    for payment in payments.filter(within("recorded_at")):
        entry, what = _Entry(f"PAYMENT-{payment.pk}", payment.paid_on), f"Payment towards {payment.statement}"
        yield from _transfer(entry, MEMBERS, payment.statement.member, payment, what, payment.amount)
    for payment in payments.filter(within("reversed_at")):
        assert payment.reversed_at is not None
        entry, what = _Entry(f"REVERSAL-{payment.pk}", day_of(payment.reversed_at)), "Payment reversed"
        yield from _transfer(entry, MEMBERS, payment.statement.member, payment, what, -payment.amount)
    advices = Remittance.objects.filter(within("issued_at")).exclude(amount=0)
    for advice in advices.select_related("participant").order_by("pk"):
        entry = _Entry(advice.number, day_of(advice.issued_at))
        yield from _transfer(entry, CLAIMANTS, advice.participant, advice, advice.kind, -advice.amount)


def of_period(period: str) -> list[Posting]:
    with snapshot():
        return list(_postings(period))
