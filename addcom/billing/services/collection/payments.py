"""Recording members' payments, and reversing them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import ZERO, Allocation, Payment, Statement
from addcom.billing.rules import dates, references
from addcom.billing.rules.references import Lookalikes, fold
from addcom.billing.services.books import ledger
from addcom.billing.services.books.ledger import MAX_REFERENCE as MAX_REFERENCE
from addcom.billing.services.collection import allocations
from addcom.core import bulk, clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.numbers import peso, to_centavos
from addcom.core.words import checked_text, counted

MAX_FAULTS = 10
LOOK_BACK = timedelta(days=62)  # For a payment whose reference may be this one, with digits lost.
Collected = list[tuple[int, int, list[int]]]  # For each line: its id, its recovery's, and the parts.
BETWEEN_NUMBERS = re.compile(r"(?:[\s,;+&/]|\bAND\b)+")


@dataclass(frozen=True)
class Entry:
    """A payment to record, towards one statement or a list of them. `place` says where a file has it."""

    statement: str
    reference: str
    amount: Decimal
    paid_on: date
    place: str = ""

    @property
    def numbers(self) -> list[str]:
        return list(dict.fromkeys(filter(None, BETWEEN_NUMBERS.split(self.statement.upper()))))


def _repeated(reference: str, earlier: Payment) -> Refusal:
    spelling = "" if fold(reference) == earlier.folded else f" as {earlier}"
    return Refusal(
        f"The reference {reference} is repeated: it was recorded{spelling} for {peso(earlier.amount)}, "
        f"paid on {long_date(earlier.paid_on)} towards {earlier.statement}."
    )


class _Checker:
    """Turns entries into unsaved payments. Entries with one reference, member and date are one transfer."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        # PostgreSQL cannot be asked for text with a NUL in it. Such an entry is refused further on.
        numbers = {number for entry in entries for number in entry.numbers if "\0" not in number}
        given = {references.bare(entry.reference) for entry in entries if "\0" not in entry.reference}
        self.statements = Statement.objects.select_related("member").in_bulk(numbers, field_name="number")
        self.payments: dict[str, Payment] = {}  # By bare reference, like the next two.
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.recorded: dict[str, Payment] = {}
        self.alike: dict[tuple[int, Decimal], Lookalikes[Payment]] = defaultdict(Lookalikes)
        live = Payment.objects.filter(reversed_at=None).select_related("statement")
        for payment in live.filter(bare__in=given):
            self.recorded[payment.bare] = payment
        members = {statement.member_id for statement in self.statements.values()}
        since = min((entry.paid_on for entry in entries), default=clock.today()) - LOOK_BACK
        for payment in live.filter(statement__member__in=members, paid_on__gte=since):
            self.alike[payment.statement.member_id, payment.amount].add(payment.reference, payment)

    def _named(self, entry: Entry) -> list[Statement]:
        named = []
        for number in entry.numbers or [entry.statement]:
            statement = self.statements.get(number)
            if statement is None:
                raise Invalid(f"There is no statement numbered {number}.")
            if statement.amount < 0:
                raise Refusal(f"{statement} is a credit note, so anything paid on it is an overpayment.")
            if entry.paid_on <= dates.last_day(statement.run_id):
                day = long_date(entry.paid_on)
                raise Invalid(f"The date {day} is before the period of {statement} had ended.")
            named.append(statement)
        if len({statement.member_id for statement in named}) > 1:
            raise Invalid("One payment cannot pay the statements of different members.")
        return named

    def _require_new(self, reference: str, amount: Decimal, member_id: int) -> None:
        if earlier := self.recorded.get(references.bare(reference)):
            raise _repeated(reference, earlier)
        if earlier := self.alike[member_id, amount].find(reference):
            if earlier.pk:
                raise _repeated(reference, earlier)
            raise Refusal(f"The reference {reference} is repeated: the same file has it as {earlier}.")
        if references.has_lost_digits(reference):
            raise Invalid(
                f"A spreadsheet has shortened the reference to {reference}, so a repeat could not be told. "
                "Take it from the bank's own file, and format the column as text."
            )

    def _require_part_of(self, payment: Payment, entry: Entry, named: list[Statement]) -> None:
        """Refuse an entry that repeats a reference, unless it is another part of the same transfer."""
        others = self.entries[payment.bare]
        place = others[0].place or "another payment"
        is_part = (
            named[0].member_id == payment.statement.member_id
            and entry.paid_on == payment.paid_on
            and fold(entry.reference) == payment.folded
            and not any(set(entry.numbers) & set(other.numbers) for other in others)
        )
        if not is_part:
            raise Refusal(f"The reference {entry.reference} is repeated: {place} has it too.")
        parts = [*others, entry]
        if len({part.amount for part in parts}) == 1 and any(
            part.amount > self._owed(part) for part in parts
        ):
            raise Refusal(
                f"The reference {entry.reference} is repeated with the same amount: {place} has it too. "
                "Give each statement its own part of the transfer, or give the whole on one line."
            )

    def _owed(self, entry: Entry) -> Decimal:
        return sum((self.statements[number].balance for number in entry.numbers), ZERO)

    def add(self, entry: Entry) -> None:
        reference = ledger.checked_reference(entry.reference)
        amount = ledger.checked_amount(entry.amount)
        if not amount:
            raise Invalid("The amount must be more than ₱0.00.")
        if entry.paid_on > clock.today():
            raise Invalid(f"The date {long_date(entry.paid_on)} is in the future.")
        named, bare = self._named(entry), references.bare(reference)
        if bare in self.payments:
            payment = self.payments[bare]
            self._require_part_of(payment, entry, named)
        else:
            self._require_new(reference, amount, named[0].member_id)
            payment = self.payments[bare] = Payment(
                statement=named[0],
                reference=reference,
                folded=fold(reference),
                bare=bare,
                amount=ZERO,
                earmarks=[],
                paid_on=entry.paid_on,
                recorded_at=clock.now(),
            )
            self.alike[named[0].member_id, amount].add(reference, payment)
        self.entries[bare].append(entry)
        payment.amount = payment.unused = payment.amount + amount
        for statement in named:
            part = min(amount, statement.balance)
            payment.earmarks.append([statement.pk, to_centavos(part)])
            amount -= part


def check(entries: Sequence[Entry]) -> list[Payment]:
    """Refuse if any entry is wrong, and name the first few faults. Nothing is stored."""
    checker, faults = _Checker(entries), []
    for entry in entries:
        try:
            checker.add(entry)
        except Refusal as refusal:
            if not entry.place:
                raise
            faults.append(f"On {entry.place}: {refusal}")
    if len(faults) > MAX_FAULTS:
        faults[MAX_FAULTS:] = [f"Other lines with faults: {len(faults) - MAX_FAULTS:,}."]
    if faults:
        raise Invalid(" ".join(["No payment was recorded.", *faults]))
    return list(checker.payments.values())


def summary(recorded: Sequence[Payment]) -> str:
    total = peso(sum((payment.amount for payment in recorded), ZERO))
    text = f"Recorded {counted(len(recorded), 'payment')}, for {total}."
    overpaid = [payment for payment in recorded if payment.unused and payment.earmarks is None]
    if not overpaid:
        return text
    listed = [f"{peso(one.unused)} of {one} ({one.statement.member})" for one in overpaid[:MAX_FAULTS]]
    if len(overpaid) > MAX_FAULTS:
        listed.append(f"and {len(overpaid) - MAX_FAULTS:,} more")
    return f"{text} More was paid than was owed, and is kept as a credit: {', '.join(listed)}."


def record(user: User | None, entries: Sequence[Entry]) -> list[Payment]:
    """All of them or none. They are taken by date and reference, so a file's order changes nothing.

    What the named statements do not need pays the member's others, and the rest is kept as its credit.
    """
    if user is not None:
        require(user, Role.STAFF)
    with allocations.billing_lock():
        payments = sorted(check(entries), key=lambda one: (one.paid_on, one.folded))
        if not payments:
            return []
        for payment in payments:
            payment.recorded_by = user
        columns, rows = bulk.as_rows(payments)
        total = peso(sum((payment.amount for payment in payments), ZERO))
        text = f"Received {counted(len(payments), 'payment')}, for {total}."
        with writing():
            bulk.insert(Payment, columns, rows)
            audit.record(user, "payments", "receive", text, internal=True)
            allocations.allocate_later()
    stored = Payment.objects.filter(reversed_at=None, folded__in=[payment.folded for payment in payments])
    return list(stored.select_related("statement__member").order_by("pk"))


def towards(statement: Statement) -> QuerySet[Payment]:
    """Those that named it first or paid some of it, each with the `part` that it paid."""
    on_it = Allocation.objects.filter(line__statement=statement, amount__gt=0, payment__isnull=False)
    part = (
        on_it.filter(payment=OuterRef("pk")).values("payment").annotate(total=Sum("amount")).values("total")
    )
    found = Payment.objects.filter(Q(statement=statement) | Q(pk__in=on_it.values("payment")))
    return found.annotate(part=Subquery(part)).select_related("statement").order_by("paid_on", "pk")


def reverse(user: User, payment_id: int, reason: str) -> Payment:
    """Undo a payment that was entered by mistake. It stays on record, and its reference is free again."""
    require(user, Role.STAFF)
    with allocations.billing_lock(), writing():
        payment = Payment.objects.select_related("statement").get(pk=payment_id)
        if payment.reversed_at:
            raise Refusal(f"The payment {payment} has already been reversed.")
        reason = checked_text(reason, needed="Give a reason.")
        payment.reversed_at, payment.reversal_reason, payment.unused = clock.now(), reason, ZERO
        payment.save()
        reopened = allocations.undo(payment.allocations.all())
        allocations.allocate_later()
        text = f"Reversed the payment {payment} of {peso(payment.amount)}."
        for statement in reopened or [payment.statement]:
            audit.record(user, statement, "reverse", text, reason=reason, data={"payment": payment.pk})
        notices.notify(
            notices.users_of(payment.statement.member_id),
            f"reversal:{payment.pk}",
            f"A payment towards {payment.statement} was reversed",
            f"{text} {reason}",
            payment.statement.get_absolute_url(),
        )
    return Payment.objects.select_related("statement").get(pk=payment_id)
