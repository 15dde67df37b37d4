"""Setting a member's payments and credit notes against its unpaid lines.

The splitting is worked out under the billing lock, which keeps every other act of billing away, and is
stored a few members at a time. The books balance after each step, so a crash only leaves steps to do.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Q, QuerySet, Sum

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry
from addcom.billing.models import ZERO, Allocation, Line, Payment, Statement
from addcom.billing.rules.instalments import less, take
from addcom.billing.services.collection import remittances
from addcom.core import bulk, jobs
from addcom.core.db import lock, writing
from addcom.core.errors import Unavailable
from addcom.core.manila import long_date
from addcom.core.numbers import from_centavos, peso, to_centavos

LINE_ORDER = ("recovery__participant__code", "recovery__category", "recovery__claim_period", "customer", "pk")
COLUMNS = ("payment_id", "credit_note_id", "cancels", "line_id", "parts", "amount")
RUNNING_TOTALS = ("paid", "credited", "balance", "unused")
ROWS_A_STEP, RECORDS_A_STEP = 4000, 80  # Each is about 50 ms under the write lock.
Funds = Payment | Statement  # A transfer or a credit note.


@dataclass
class OpenLine:
    pk: int
    recovery_id: int
    parts: list[int]  # What is left to pay of each award.


class _Step:
    """What is stored in one transaction."""

    def __init__(self) -> None:
        self.rows: list[tuple[int | None, int | None, bool, int, str, int]] = []
        self.statements: dict[int, Statement] = {}
        self.payments: dict[int, Payment] = {}
        self.history: list[AuditEntry] = []

    @property
    def is_full(self) -> bool:
        return len(self.rows) >= ROWS_A_STEP or len(self.statements) + len(self.payments) >= RECORDS_A_STEP

    def add(self, funds: Funds, line: OpenLine, parts: list[int], *, cancels: bool = False) -> None:
        line.parts = less(line.parts, parts)
        payment, note = (funds.pk, None) if isinstance(funds, Payment) else (None, funds.pk)
        self.rows.append((payment, note, cancels, line.pk, str(parts), sum(parts)))

    def settle(self, funds: Funds, statement: Statement, amount: Decimal) -> None:
        funds.unused -= amount
        statement.balance -= amount
        self.statements[statement.pk] = statement
        if isinstance(funds, Payment):
            statement.paid += amount
            self.payments[funds.pk] = funds
            part = "" if amount == funds.amount else f" of the {peso(funds.amount)}"
            text = f"Recorded {peso(amount)}{part}, paid on {long_date(funds.paid_on)} as {funds}."
            entry = audit.draft(funds.recorded_by, statement, "payment", text, data={"payment": funds.pk})
        else:
            statement.credited += amount
            self.statements[funds.pk] = funds
            entry = audit.draft(None, statement, "credit", f"Took {peso(amount)} off, from {funds}.")
        self.history.append(entry)

    def store(self) -> None:
        if not (self.rows or self.payments):
            return
        with writing():
            if self.rows:
                remittances.expect_allocations()
                bulk.insert(Allocation, COLUMNS, self.rows)
            for statement in self.statements.values():
                statement.save(update_fields=RUNNING_TOTALS)
            for payment in self.payments.values():
                payment.save(update_fields=["unused", "earmarks"])
            audit.append(self.history)
        self.rows, self.statements, self.payments, self.history = [], {}, {}, []


class _Account:
    """One member's unpaid statements, the oldest first."""

    def __init__(self, member_id: int, step: _Step) -> None:
        unpaid = Statement.objects.filter(member=member_id).unpaid().order_by("due", "pk")
        self.statements = {statement.pk: statement for statement in unpaid}
        self.step = step
        self._lines: dict[int, list[OpenLine]] = {}

    def _open_lines(self, statement: Statement) -> list[OpenLine]:
        """In the order of ties: the lower claimant, then the lower customer."""
        if statement.pk not in self._lines:
            rows = Line.objects.filter(statement=statement, reversals=None)
            ordered = sorted(rows.values_list(*LINE_ORDER, "recovery_id", "parts"))
            lines = {pk: OpenLine(pk, recovery, parts) for *_, pk, recovery, parts in ordered}
            if statement.balance != statement.amount:
                earlier = Allocation.objects.filter(line__statement=statement)
                for pk, parts in earlier.values_list("line_id", "parts"):
                    if pk in lines:
                        lines[pk].parts = less(lines[pk].parts, parts)
            self._lines[statement.pk] = list(lines.values())
        return self._lines[statement.pk]

    def pay(self, funds: Funds, statement: Statement, most: Decimal) -> None:
        """Pro rata over what is open on each line, and within a line over its awards (BSM 10.4.5)."""
        amount = min(most, statement.balance)
        if amount:
            lines = self._open_lines(statement)
            amounts = take(to_centavos(amount), [sum(line.parts) for line in lines])
            for line, centavos in zip(lines, amounts, strict=True):
                if centavos:
                    self.step.add(funds, line, take(centavos, line.parts))
            self.step.settle(funds, statement, amount)

    def pay_earmarked(self, payment: Payment) -> None:
        for pk, centavos in payment.earmarks or []:
            if pk in self.statements:
                self.pay(payment, self.statements[pk], from_centavos(centavos))
        if payment.earmarks is not None:
            payment.earmarks = None
            self.step.payments[payment.pk] = payment

    def cancel(self, note: Statement) -> None:
        """A credit first cancels what the member has not paid of the very awards that it lowers."""
        credits: dict[int, Counter[int]] = defaultdict(Counter)  # By recovery and by the award's place in it.
        used = note.uses.filter(cancels=True).values_list("line__recovery_id", "parts")
        for recovery, parts in [*note.lines.values_list("recovery_id", "parts"), *used]:
            credits[recovery].subtract(dict(enumerate(parts)))
        for statement in self.statements.values():
            available = left = to_centavos(note.unused)
            for line in self._open_lines(statement):
                if line.recovery_id in credits:
                    own, parts = credits[line.recovery_id], []
                    for at, unpaid in enumerate(line.parts):
                        parts.append(min(unpaid, own[at], left))
                        own[at] -= parts[-1]
                        left -= parts[-1]
                    if any(parts):
                        self.step.add(note, line, parts, cancels=True)
            if left < available:
                self.step.settle(note, statement, from_centavos(available - left))


def _allocate() -> None:
    owing = Statement.objects.unpaid().values("member")
    payments = Payment.objects.filter(
        Q(earmarks__isnull=False) | Q(unused__gt=0, statement__member__in=owing)
    )
    by_member: dict[int, list[Funds]] = defaultdict(list)
    for note in Statement.objects.filter(unused__gt=0, member__in=owing).order_by("pk"):
        by_member[note.member_id].append(note)
    for payment in payments.select_related("statement", "recorded_by").order_by("pk"):
        by_member[payment.statement.member_id].append(payment)
    step = _Step()
    for member_id, own in by_member.items():
        account = _Account(member_id, step)
        for funds in own:
            if isinstance(funds, Payment):
                account.pay_earmarked(funds)
            else:
                account.cancel(funds)
            if step.is_full:
                step.store()
        for funds in own:
            for statement in account.statements.values():
                account.pay(funds, statement, funds.unused)
                if step.is_full:
                    step.store()
    step.store()


def _catch_up() -> None:
    remittances.pass_on()
    _allocate()
    remittances.pass_on()


def finish() -> None:
    """The job that does whatever an act of billing left undone when its process died."""
    with lock("billing"):
        _catch_up()


@contextmanager
def billing_lock() -> Iterator[None]:
    """Keep other acts of billing away. Afterwards, set what members have paid or hold against what they owe.

    The block calls `allocate_later` in the transaction that makes that necessary.
    """
    jobs.load_routes()
    with lock("billing"):
        _catch_up()
        yield
        with suppress(Unavailable):  # The act is saved, and its job will do the rest.
            _catch_up()


def allocate_later() -> None:
    jobs.queue(finish)


def undo(allocations: QuerySet[Allocation]) -> list[Statement]:
    """Take these allocations back, under both locks. Returns the statements that are owed more again."""
    standing: dict[tuple[int | None, int | None, bool, int, int], list[int]] = {}
    for *fields, parts in allocations.order_by("pk").values_list(*COLUMNS[:4], "line__statement_id", "parts"):
        key = tuple(fields)
        standing[key] = less(standing.get(key, [0] * len(parts)), parts)
    rows = []
    amounts: Counter[tuple[int | None, int]] = Counter()
    for (payment, note, cancels, line, statement), parts in standing.items():
        if any(parts):
            rows.append((payment, note, cancels, line, str(parts), sum(parts)))
            amounts[note, statement] -= sum(parts)
    if rows:
        remittances.expect_allocations()
        bulk.insert(Allocation, COLUMNS, rows)
    statements = Statement.objects.in_bulk({pk for pair in amounts for pk in pair if pk})
    for (note, statement), centavos in amounts.items():
        amount = from_centavos(centavos)
        statements[statement].balance += amount
        if note:
            statements[statement].credited -= amount
            statements[note].unused += amount
        else:
            statements[statement].paid -= amount
    for changed in statements.values():
        changed.save(update_fields=RUNNING_TOTALS)
    return [statements[pk] for pk in sorted({statement for _, statement in amounts})]


def credit_held(statements: QuerySet[Statement]) -> dict[int, Decimal]:
    """What the members of these statements have overpaid or been credited, and have not yet used."""
    notes = statements.filter(unused__gt=0).values_list("member_id", "unused")
    payments = Payment.objects.filter(unused__gt=0, earmarks__isnull=True, statement__in=statements)
    held: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for member_id, unused in [*notes, *payments.values_list("statement__member_id", "unused")]:
        held[member_id] += unused
    return dict(held)


def uses_of(statement: Statement) -> dict[Statement, Decimal]:
    """The statements that a credit note was taken off, or the credit notes taken off a statement."""
    if statement.amount < 0:
        rows = statement.uses.values_list("line__statement")
    else:
        on_it = Allocation.objects.filter(line__statement=statement, credit_note__isnull=False)
        rows = on_it.values_list("credit_note")
    amounts = dict(rows.annotate(Sum("amount")))
    others = Statement.objects.filter(pk__in=amounts).order_by("pk")
    return {other: amounts[other.pk] for other in others if amounts[other.pk]}
