"""The journal, in double entry, for an accounting system, and what moved on each claim."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum

from addcom.billing.models import (
    ZERO,
    Amendment,
    Collection,
    Line,
    Payment,
    Portion,
    Remittance,
    RemittanceRow,
    Run,
    Statement,
)
from addcom.billing.rules.queue import CATEGORIES
from addcom.core.db import snapshot
from addcom.core.errors import Refusal
from addcom.core.manila import day_of
from addcom.core.numbers import from_centavos
from addcom.market.rules.intervals import period_days

BANK, MEMBERS, CLAIMANTS, TAX = "Bank", "Receivable from members", "Payable to claimants", "Tax withheld"


class Posting(NamedTuple):
    entry: str  # The postings of one entry balance.
    date: date
    account: str
    party: str
    document: str
    description: str
    debit: Decimal | None
    credit: Decimal | None


COLUMNS = Posting._fields


class _Entry(NamedTuple):
    name: str
    day: date

    def post(
        self, account: str, party: object, document: object, description: str, debit: Decimal
    ) -> Posting:
        """Make a posting. A negative debit is a credit."""
        sides = (debit, None) if debit > 0 else (None, -debit)
        return Posting(self.name, self.day, account, str(party), str(document), description, *sides)


def _billed(entry: _Entry, statements: Iterable[Statement], lines: Q, what: str) -> Iterator[Posting]:
    for statement in statements:
        yield entry.post(MEMBERS, statement.member, statement, what, statement.amount)
    key = ("recovery__participant__code", "recovery__category", "recovery__claim_period")
    sums = Line.objects.filter(lines).values_list(*key).annotate(Sum("amount")).order_by(*key)
    for claimant, category, period, amount in sums:
        description = f"{what}: {CATEGORIES[category].lower()}, claims of {period}"
        yield entry.post(CLAIMANTS, claimant, "", description, -amount)


def _issued(run: Run) -> Iterator[Posting]:
    issued = run.statements.filter(corrects=None).select_related("member").order_by("pk")
    for name, what, statements in [
        ("BILLED", "Additional compensation", issued.filter(amount__gt=0)),
        ("CREDITED", "Credit for an amended claim", issued.filter(amount__lt=0)),
    ]:
        entry = _Entry(f"{name}-{run.period}", day_of(run.issued_at))
        yield from _billed(entry, statements, Q(statement__in=statements), what)


def _transfer(
    entry: _Entry, account: str, party: object, document: object, what: str, cash: Decimal, tax: Decimal
) -> Iterator[Posting]:
    """Post the cash and the tax that came in, or if negative went out."""
    for name, debit in ((BANK, cash), (TAX, tax), (account, -cash - tax)):
        if debit:
            yield entry.post(name, party, document, what, debit)


def _within(moment: str, since: datetime | None, until: datetime | None) -> Q:
    limits = {"isnull": False, "gte": since, "lt": until}
    return Q(**{f"{moment}__{test}": value for test, value in limits.items() if value is not None})


def _recorded(since: datetime | None, until: datetime | None) -> Iterator[Posting]:
    """Post everything but the periods' own statements."""
    corrections = Statement.objects.filter(_within("issued_at", since, until)).exclude(corrects=None)
    for statement in corrections.select_related("member", "corrects").order_by("pk"):
        entry = _Entry(statement.number, day_of(statement.issued_at))
        yield from _billed(entry, [statement], Q(statement=statement), f"Correction of {statement.corrects}")
    payments = Payment.objects.select_related("statement", "member").order_by("pk")
    for one in payments.filter(_within("recorded_at", since, until)):
        entry, what = _Entry(f"PAYMENT-{one.pk}", one.paid_on), f"Payment towards {one.statement}"
        yield from _transfer(entry, MEMBERS, one.member, one, what, one.amount, one.withheld)
    for one in payments.filter(_within("reversed_at", since, until)):
        assert one.reversed_at is not None
        entry, what = _Entry(f"REVERSAL-{one.pk}", day_of(one.reversed_at)), "Payment reversed"
        yield from _transfer(entry, MEMBERS, one.member, one, what, -one.amount, -one.withheld)
    advices = Remittance.objects.filter(_within("issued_at", since, until))
    for advice in advices.select_related("participant").order_by("pk"):
        entry = _Entry(advice.number, day_of(advice.issued_at))
        account = MEMBERS if advice.is_refund else CLAIMANTS
        yield from _transfer(
            entry, account, advice.participant, advice, advice.kind, -advice.amount, -advice.withheld
        )


def between(since: datetime | None, until: datetime | None) -> list[Posting]:
    """List what was recorded from `since` up to, but not at, `until`. None is no limit."""
    with snapshot():
        runs = Run.objects.filter(_within("issued_at", since, until)).order_by("period")
        return [*(posting for run in runs for posting in _issued(run)), *_recorded(since, until)]


def of_period(period: str) -> list[Posting]:
    """List a period's statements, and all that was recorded from their issue until the next period's."""
    period_days(period)
    with snapshot():
        run, *following = list(Run.objects.filter(period__gte=period).order_by("period")[:2]) or [Run()]
        if run.period != period:
            raise Refusal(f"The period {period} has not been issued, so it has no journal.")
        return [*_issued(run), *_recorded(run.issued_at, following[0].issued_at if following else None)]


@dataclass
class Movement:
    billed: Decimal = ZERO  # Less credit notes.
    collected: Decimal = ZERO  # In cash, or from a member's credit.
    withheld: Decimal = ZERO
    paid_out: Decimal = ZERO  # Less what was paid back.


def movements(since: datetime | None, until: datetime | None) -> dict[int, Movement]:
    """Sum what moved on each claim, by its id, over the same time as `between`."""
    found: dict[int, Movement] = defaultdict(Movement)
    with snapshot():
        periods = set(Run.objects.filter(_within("issued_at", since, until)).values_list("period", flat=True))
        for pk, billed in Portion.objects.values_list("award__claim", "billed"):
            for period in periods & set(billed):
                found[pk].billed += from_centavos(billed[period])
        for pk, credits in Amendment.objects.filter(credited_in__in=periods).values_list(
            "award__claim", "credits"
        ):
            found[pk].billed -= from_centavos(sum(own for own in credits.values() if own > 0))
        collections = Collection.objects.filter(_within("at", since, until)).values_list("award__claim")
        for pk, cash, tax in collections.annotate(Sum("cash"), Sum("tax")):
            found[pk].collected, found[pk].withheld = cash, tax
        rows = RemittanceRow.objects.filter(_within("remittance__issued_at", since, until))
        for pk, amount in rows.values_list("award__claim").annotate(Sum("amount")):
            found[pk].paid_out = amount
    return dict(found)
