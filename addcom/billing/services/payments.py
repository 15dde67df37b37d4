"""Collecting payments, and passing them on to the claimants (BSM 10.4.5)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import ZERO, Allocation, Line, Payment, Payout, Remittance, Statement
from addcom.billing.rules import dates
from addcom.billing.rules.instalments import less, take
from addcom.billing.services import ledger
from addcom.claims.models import Award
from addcom.claims.services.costs import totals
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.numbers import from_centavos, peso, split, to_centavos
from addcom.core.words import checked_text, counted

MAX_REFERENCE = 64
MAX_FAULTS = 10
LINE_ORDER = ("recovery__participant__code", "recovery__category", "recovery__claim_period", "customer", "pk")
Collected = list[tuple[int, int, list[int]]]  # For each line: its id, its recovery's, and the parts.


@dataclass(frozen=True)
class Entry:
    """A payment to record. `place` says where a file has it."""

    statement: str
    reference: str
    amount: Decimal
    paid_on: date
    place: str = ""


def fold(reference: str) -> str:
    return "".join(reference.casefold().split())


def _checked(entry: Entry, statements: dict[str, Statement], earlier: dict[str, Entry]) -> Payment:
    """The payment, not yet saved. Its statement's balance goes down, for the entries that follow."""
    reference = " ".join(entry.reference.split())
    if not reference or len(reference) > MAX_REFERENCE or not reference.isprintable():
        raise Invalid(f"A payment needs a reference of up to {MAX_REFERENCE} characters, on one line.")
    if not (amount := totals.checked("The amount", entry.amount)):
        raise Invalid("The amount must be more than ₱0.00.")
    if (statement := statements.get(entry.statement.upper())) is None:
        raise Invalid(f"There is no statement numbered {entry.statement}.")
    if entry.paid_on > clock.today():
        raise Invalid(f"The date {long_date(entry.paid_on)} is in the future.")
    if entry.paid_on <= dates.last_day(statement.run_id):
        raise Invalid(f"The date {long_date(entry.paid_on)} is before the period of {statement} had ended.")
    if (twin := earlier.setdefault(fold(reference), entry)) is not entry:
        raise Refusal(f"The reference {reference} is repeated: {twin.place} has it too.")
    if used := Payment.objects.filter(folded=fold(reference), reversed_at=None).first():
        raise Refusal(
            f"The reference {reference} is repeated: it was recorded for {peso(used.amount)}, "
            f"paid on {long_date(used.paid_on)} towards {used.statement}."
        )
    if amount > statement.balance:
        raise Refusal(
            f"{peso(amount)} is an overpayment: {statement} has {peso(statement.balance)} left to pay."
        )
    statement.paid, statement.balance = statement.paid + amount, statement.balance - amount
    return Payment(
        statement=statement,
        reference=reference,
        folded=fold(reference),
        amount=amount,
        paid_on=entry.paid_on,
        recorded_at=clock.now(),
    )


def check(entries: Sequence[Entry]) -> list[Payment]:
    """Refuse if any entry is wrong, and name the first few faults. Nothing is stored."""
    numbers = {entry.statement.upper() for entry in entries}
    statements = Statement.objects.select_related("member").in_bulk(numbers, field_name="number")
    earlier: dict[str, Entry] = {}
    payments, faults = [], []
    for entry in entries:
        try:
            payments.append(_checked(entry, statements, earlier))
        except Refusal as refusal:
            if not entry.place:
                raise
            faults.append(f"On {entry.place}: {refusal}")
    if faults:
        more = [f"Other lines with faults: {len(faults) - MAX_FAULTS:,}."] * (len(faults) > MAX_FAULTS)
        raise Invalid(" ".join(["No payment was recorded.", *faults[:MAX_FAULTS], *more]))
    return payments


def summary(recorded: Sequence[Payment]) -> str:
    total = peso(sum((payment.amount for payment in recorded), ZERO))
    return f"Recorded {counted(len(recorded), 'payment')}, for {total}."


def _spread(payment: Payment) -> Collected:
    """Pro rata over what is open on each line, ties to the lower claimant and customer."""
    lines = Line.objects.filter(statement=payment.statement, reversals=None)
    rows = {row[-1]: row for row in lines.values_list("recovery_id", "parts", *LINE_ORDER)}
    left = {pk: row[1] for pk, row in rows.items()}
    earlier = Allocation.objects.filter(payment__statement=payment.statement, payment__reversed_at=None)
    for pk, parts in earlier.values_list("line_id", "parts"):
        left[pk] = less(left[pk], parts)
    amounts = split(to_centavos(payment.amount), {row[2:]: sum(left[pk]) for pk, row in rows.items()})
    return [(key[-1], rows[key[-1]][0], take(got, left[key[-1]])) for key, got in amounts.items() if got]


class _Passing:
    """Gathers what payments collect, then gives each claimant one remittance advice for it all."""

    def __init__(self) -> None:
        self.awards: dict[int, list[int]] = {}
        self.amounts: Counter[tuple[int, str]] = Counter()  # By award and period billed.
        self.payments: dict[int, set[int]] = defaultdict(set)  # By award.

    def collect(self, payment: Payment, collected: Collected) -> None:
        rows = ((payment.pk, line, str(parts), sum(parts)) for line, _, parts in collected)
        ledger.insert(Allocation, ("payment_id", "line_id", "parts", "amount"), rows)
        self.awards |= ledger.awards_of({recovery for _, recovery, _ in collected} - self.awards.keys())
        period = payment.statement.run_id
        for _, recovery, parts in collected:
            for award, part in zip(self.awards[recovery], parts, strict=True):
                if part:
                    self.amounts[award, period] += part
                    self.payments[award].add(payment.pk)

    def remit(self) -> None:
        awards = Award.objects.select_related("claim__participant").in_bulk(self.payments)
        payouts = defaultdict(list)
        for (pk, period), centavos in sorted(self.amounts.items()):
            payout = Payout(award=awards[pk], run_id=period, amount=from_centavos(centavos))
            payouts[awards[pk].claim.participant.code].append(payout)
        for number, (_, own) in enumerate(sorted(payouts.items()), start=Remittance.objects.count() + 1):
            advice = Remittance.objects.create(
                number=f"RA-{number:06}",
                participant=own[0].award.claim.participant,
                issued_at=clock.now(),
                amount=sum(payout.amount for payout in own),
            )
            for payout in own:
                payout.remittance = advice
            Payout.objects.bulk_create(own)
            sources = {pk for payout in own for pk in self.payments[payout.award_id]}
            links = ((advice.pk, pk) for pk in sources)
            ledger.insert(Remittance.payments.through, ("remittance_id", "payment_id"), links)
            what = (
                "was collected for your claims"
                if advice.amount > 0
                else "is taken back: a payment was reversed"
            )
            notices.notify(
                notices.users_of(advice.participant_id),
                f"remittance:{advice.pk}",
                f"Remittance advice {advice}",
                f"{peso(abs(advice.amount))} {what}.",
                advice.get_absolute_url(),
            )
        ledger.follow(award.claim_id for award in awards.values())


@writing()
def record(user: User | None, entries: Sequence[Entry]) -> list[Payment]:
    """All of them or none. They are taken by date and reference, so a file's order changes nothing."""
    if user is not None:
        require(user, Role.STAFF)
    payments, passing = sorted(check(entries), key=lambda one: (one.paid_on, one.folded)), _Passing()
    for payment in payments:
        payment.save()
        payment.statement.save(update_fields=["paid", "balance"])
        passing.collect(payment, _spread(payment))
        text = f"Recorded {peso(payment.amount)}, paid on {long_date(payment.paid_on)} as {payment}."
        audit.record(user, payment.statement, "payment", text, data={"payment": payment.pk})
    passing.remit()
    return payments


@writing()
def reverse(user: User, payment_id: int, reason: str) -> Payment:
    """Undo a payment that was entered by mistake. It stays on record, and its reference is free again."""
    require(user, Role.STAFF)
    payment = Payment.objects.select_related("statement").get(pk=payment_id)
    if payment.reversed_at:
        raise Refusal(f"The payment {payment} has already been reversed.")
    payment.reversed_at, payment.reversal_reason = clock.now(), checked_text(reason, needed="Give a reason.")
    payment.save()
    statement = payment.statement
    statement.paid, statement.balance = statement.paid - payment.amount, statement.balance + payment.amount
    statement.save(update_fields=["paid", "balance"])
    taken = payment.allocations.values_list("line_id", "line__recovery_id", "parts")
    passing = _Passing()
    passing.collect(payment, [(line, recovery, [-part for part in parts]) for line, recovery, parts in taken])
    passing.remit()
    text = f"Reversed the payment {payment} of {peso(payment.amount)}."
    audit.record(
        user, statement, "reverse", text, reason=payment.reversal_reason, data={"payment": payment.pk}
    )
    notices.notify(
        notices.users_of(statement.member_id),
        f"reversal:{payment.pk}",
        f"A payment towards {statement} was reversed",
        f"{text} {payment.reversal_reason}",
        statement.get_absolute_url(),
    )
    return payment
