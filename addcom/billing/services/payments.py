"""Recording members' payments, and reversing them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import ZERO, Allocation, Payment, Statement
from addcom.billing.rules import dates, references
from addcom.billing.rules.instalments import take
from addcom.billing.rules.references import Lookalikes, fold
from addcom.billing.services import allocations, ledger
from addcom.core import clock, forms
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.core.words import checked_text, counted, listed

MAX_FAULTS = 10
LOOK_BACK = timedelta(days=62)  # For a payment whose reference may be this one, with digits lost.
BETWEEN_NUMBERS = re.compile(r"(?:[\s,;+&/]|\bAND\b)+")


@dataclass(frozen=True)
class Entry:
    """A payment to record, towards one statement or a list of them. `place` says where a file has it."""

    statement: str
    reference: str
    amount: Decimal
    paid_on: date
    withheld: Decimal = ZERO
    certificate: str = ""
    member: str = ""  # If given, it must be the statement's.
    place: str = ""

    @property
    def numbers(self) -> list[str]:
        return list(dict.fromkeys(filter(None, BETWEEN_NUMBERS.split(self.statement.upper()))))

    @property
    def gross(self) -> Decimal:
        return self.amount + self.withheld


@dataclass
class Transfer:
    """An unsaved payment, and what it would settle of each statement, with the tax."""

    payment: Payment
    entries: list[Entry] = field(default_factory=list)
    parts: dict[Statement, Decimal] = field(default_factory=dict)

    @property
    def excess(self) -> Decimal:
        return self.payment.amount + self.payment.withheld - sum(self.parts.values())

    @property
    def unnamed(self) -> list[Statement]:
        """List the statements that it would pay without naming them."""
        named = {number for entry in self.entries for number in entry.numbers}
        return [statement for statement in self.parts if statement.number not in named]


def _repeated(reference: str, earlier: Payment) -> Refusal:
    spelling = "" if fold(reference) == earlier.folded else f" as {earlier}"
    return Refusal(
        f"The reference {reference} is repeated: it was recorded{spelling} for {peso(earlier.amount)}, "
        f"paid on {long_date(earlier.paid_on)} towards {earlier.statement}."
    )


class _Checker:
    """Turns entries into transfers. Entries with one reference, member and date are one transfer."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        # PostgreSQL cannot be asked for text with a NUL in it. Such an entry is refused further on.
        numbers = {number for entry in entries for number in entry.numbers if "\0" not in number}
        given = {references.bare(entry.reference) for entry in entries if "\0" not in entry.reference}
        members = Statement.objects.filter(number__in=numbers).values("member")
        statements = Statement.objects.filter(Q(number__in=numbers) | Q(member__in=members, balance__gt=0))
        self.statements = {
            one.number: one for one in statements.select_related("member").order_by("due", "pk")
        }
        self.left = {one: one.balance for one in self.statements.values()}  # After the entries so far.
        self.transfers: dict[tuple[int, str], Transfer] = {}  # By member and bare reference, like the next.
        standing = Payment.objects.standing().filter(member__in=members).select_related("statement")
        self.recorded = {(one.member_id, one.bare): one for one in standing.filter(bare__in=given)}
        self.alike: dict[tuple[int, Decimal], Lookalikes[Payment]] = defaultdict(Lookalikes)
        since = min((entry.paid_on for entry in entries), default=clock.today()) - LOOK_BACK
        for payment in standing.filter(paid_on__gte=since):
            self.alike[payment.member_id, payment.amount].add(payment.reference, payment)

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
            if entry.member and fold(entry.member) != fold(statement.member.code):
                raise Invalid(f"{statement} is billed to {statement.member}, not to {entry.member}.")
            named.append(statement)
        if len({statement.member_id for statement in named}) > 1:
            raise Invalid("One payment cannot pay the statements of different members.")
        return named

    def _require_new(self, reference: str, amount: Decimal, member_id: int) -> None:
        if earlier := self.recorded.get((member_id, references.bare(reference))):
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

    def _require_part_of(self, transfer: Transfer, entry: Entry) -> None:
        """Refuse an entry that repeats a reference, unless it is another part of the same transfer."""
        payment, others = transfer.payment, transfer.entries
        place = others[0].place or "another payment"
        is_part = (
            entry.paid_on == payment.paid_on
            and fold(entry.reference) == payment.folded
            and not any(set(entry.numbers) & set(other.numbers) for other in others)
        )
        if not is_part:
            raise Refusal(f"The reference {entry.reference} is repeated: {place} has it too.")
        parts = [*others, entry]
        if len({part.amount for part in parts}) == 1 and any(part.gross > self._owed(part) for part in parts):
            raise Refusal(
                f"The reference {entry.reference} is repeated with the same amount: {place} has it too. "
                "Give each statement its own part of the transfer, or give the whole on one line."
            )

    def _owed(self, entry: Entry) -> Decimal:
        return sum((self.statements[number].balance for number in entry.numbers), ZERO)

    def _settle(self, transfer: Transfer, amount: Decimal, statements: Sequence[Statement]) -> None:
        for statement in statements:
            if part := min(amount, self.left[statement]):
                transfer.parts[statement] = transfer.parts.get(statement, ZERO) + part
                self.left[statement] -= part
                amount -= part

    def add(self, entry: Entry) -> None:
        """Check an entry, and settle the statements that it names."""
        reference = ledger.checked_reference(entry.reference)
        certificate = _checked_certificate(entry.certificate)
        amount = ledger.checked_amount(entry.amount)
        withheld = ledger.checked_amount(entry.withheld, "The tax withheld")
        if not (amount or withheld):
            raise Invalid("The amount must be more than ₱0.00.")
        if certificate and not withheld:
            raise Invalid(f"The certificate {certificate} needs the tax that was withheld.")
        if entry.paid_on > clock.today():
            raise Invalid(f"The date {long_date(entry.paid_on)} is in the future.")
        named, bare = self._named(entry), references.bare(reference)
        member = named[0].member
        if transfer := self.transfers.get((member.pk, bare)):
            self._require_part_of(transfer, entry)
        else:
            self._require_new(reference, amount, member.pk)
            new = Payment(member=member, statement=named[0], amount=ZERO, paid_on=entry.paid_on)
            new.reference, new.folded, new.bare = reference, fold(reference), bare
            transfer = self.transfers[member.pk, bare] = Transfer(new)
            self.alike[member.pk, amount].add(reference, new)
        payment = transfer.payment
        payment.amount += amount
        payment.withheld += withheld
        if certificate not in payment.certificate.split(", "):
            payment.certificate = _checked_certificate(
                ", ".join(filter(None, [payment.certificate, certificate]))
            )
        transfer.entries.append(entry)
        self._settle(transfer, amount + withheld, named)

    def finish(self, transfer: Transfer) -> None:
        """Settle the member's other statements with what is left, once every entry has had its own."""
        payment = transfer.payment
        if transfer.excess:
            self._settle(
                transfer, transfer.excess, [one for one in self.left if one.member_id == payment.member_id]
            )
        if payment.withheld > (owed := sum(transfer.parts.values(), ZERO)):
            raise Refusal(
                f"The tax withheld, {peso(payment.withheld)}, is more than the {peso(owed)} left to pay."
            )
        if 2 * payment.withheld > sum(statement.amount for statement in transfer.parts):
            raise Invalid(
                f"The tax withheld, {peso(payment.withheld)}, is over half of what was billed. "
                "Check that it has not changed places with the amount."
            )


def _checked_certificate(text: str) -> str:
    return ledger.checked_reference(text, "The certificate needs a number") if text.strip() else ""


def check(entries: Sequence[Entry]) -> list[Transfer]:
    """Work out what these entries would do, in their order, or name the first few faults."""
    checker, faults = _Checker(entries), []

    @contextmanager
    def at(place: str) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            if not place:
                raise
            faults.append(f"On {place}: {refusal}")

    for entry in entries:
        with at(entry.place):
            checker.add(entry)
    for transfer in [] if faults else checker.transfers.values():
        with at(transfer.entries[0].place):
            checker.finish(transfer)
    if len(faults) > MAX_FAULTS:
        faults[MAX_FAULTS:] = [f"Other lines with faults: {len(faults) - MAX_FAULTS:,}."]
    if faults:
        raise Invalid(" ".join(["No payment was recorded.", *faults]))
    return list(checker.transfers.values())


def fingerprint(transfers: Sequence[Transfer]) -> str:
    return forms.fingerprint([(one.payment.bare, one.payment.amount, one.parts) for one in transfers])


def summary(recorded: Sequence[Payment]) -> str:
    total = peso(sum((payment.amount for payment in recorded), ZERO))
    text = f"Recorded {counted(len(recorded), 'payment')}, for {total}."
    if withheld := sum(payment.withheld for payment in recorded):
        text += f" {peso(withheld)} more was withheld as tax."
    if overpaid := [f"{peso(one.unused)} of {one} ({one.member})" for one in recorded if one.unused]:
        kept = listed(overpaid, at_most=MAX_FAULTS)
        return f"More was paid than was owed, and is kept as a credit: {kept}. {text}"
    return text


@writing()
def record(user: User | None, entries: Sequence[Entry], previewed: str = "") -> list[Payment]:
    """Record all of these payments, or none. `previewed` is the fingerprint of what the user saw."""
    if user is not None:
        require(user, Role.STAFF)
    transfers = check(entries)
    if previewed and previewed != fingerprint(transfers):
        raise Refusal(
            "The balances have changed since the preview, so nothing was recorded. Check this new one."
        )
    with allocations.batch() as act:
        for transfer in transfers:
            payment = transfer.payment
            payment.unused, payment.recorded_by, payment.recorded_at = payment.amount, user, clock.now()
            payment.save()
            gross = [to_centavos(part) for part in transfer.parts.values()]
            taxes = map(from_centavos, take(to_centavos(payment.withheld), gross))
            for (statement, part), tax in zip(transfer.parts.items(), taxes, strict=True):
                act.pay(payment, statement, part - tax, tax)
    allocations.use_credit()
    stored = Payment.objects.filter(pk__in=[transfer.payment.pk for transfer in transfers])
    recorded = list(stored.select_related("statement", "member").order_by("pk"))
    audit.record(user, "payments", "receive", summary(recorded), internal=True)
    return recorded


@writing()
def add_certificate(user: User, payment_id: int, certificate: str) -> Payment:
    """Record or correct the number of the certificate for a payment's withheld tax."""
    require(user, Role.STAFF)
    payment = Payment.objects.standing().filter(pk=payment_id, withheld__gt=0).first()
    if payment is None:
        raise Refusal("Only a payment that stands, and had tax withheld, takes a certificate.")
    payment.certificate = ledger.checked_reference(certificate, "The certificate needs a number")
    payment.save(update_fields=["certificate"])
    text = f"Recorded the certificate {payment.certificate} for the tax withheld from {payment}."
    audit.record(user, payment.statement, "certificate", text, data={"payment": payment.pk})
    return payment


def towards(statement: Statement) -> QuerySet[Payment]:
    """Select the payments that named it first or paid some of it, each with the `part` that it settled."""
    on_it = Allocation.objects.filter(line__statement=statement, amount__gt=0, payment__isnull=False)
    part = (
        on_it.filter(payment=OuterRef("pk")).values("payment").annotate(total=Sum("amount")).values("total")
    )
    found = Payment.objects.filter(Q(statement=statement) | Q(pk__in=on_it.values("payment")))
    return found.annotate(part=Subquery(part)).select_related("statement").order_by("paid_on", "pk")


def reverse(user: User, payment_id: int, reason: str) -> Payment:
    """Undo a payment that was entered by mistake. It stays on record, and its reference is free again."""
    require(user, Role.STAFF)
    with writing():
        payment = Payment.objects.select_related("statement").get(pk=payment_id)
        if payment.reversed_at:
            raise Refusal(f"The payment {payment} has already been reversed.")
        reason = checked_text(reason, needed="Give a reason.")
        payment.reversed_at, payment.reversal_reason = clock.now(), reason
        payment.unused = -payment.refunds.aggregate(total=Sum("amount", default=ZERO))["total"]
        payment.save()
        reopened = allocations.undo(payment.allocations.all())
        allocations.use_credit()
        text = f"Reversed the payment {payment} of {peso(payment.amount)}."
        for statement in reopened or [payment.statement]:
            audit.record(user, statement, "reverse", text, reason=reason, data={"payment": payment.pk})
        notices.notify(
            notices.users_of(payment.member_id),
            f"reversal:{payment.pk}",
            f"A payment towards {payment.statement} was reversed",
            f"{text} {reason}",
            payment.statement.get_absolute_url(),
        )
    return Payment.objects.select_related("statement").get(pk=payment_id)
