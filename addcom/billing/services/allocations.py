"""Setting a member's payments and credit notes against its unpaid lines. The caller holds the write lock."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet, Sum

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry
from addcom.billing.models import ZERO, Allocation, Collection, Line, Payment, Refund, Statement
from addcom.billing.rules.instalments import less, take
from addcom.billing.services import ledger, positions
from addcom.claims.models import Award
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.core.numbers import from_centavos, peso, to_centavos

LINE_ORDER = ("recovery__participant__code", "recovery__category", "recovery__claim_period", "customer", "pk")
COLUMNS = ("payment_id", "credit_note_id", "kind", "line_id", "parts", "amount")
RUNNING_TOTALS = ("paid", "credited", "balance", "unused")
CASH, TAX, CANCELLED = Allocation.Kind.values
Funds = Payment | Statement  # A transfer or a credit note.


@dataclass
class OpenLine:
    pk: int
    recovery_id: int
    period: str
    parts: list[int]  # What is left to pay of each award.


class Batch:
    """The allocations of one act, which are stored together with their sums by award."""

    def __init__(self) -> None:
        self._awards = ledger.awards_of()
        self._lines: dict[int, list[OpenLine]] = {}
        self._rows: list[tuple[int | None, int | None, str, int, str, int]] = []
        self._sums: dict[tuple[int, str, int | None], Counter[str]] = defaultdict(Counter)
        self._history: list[AuditEntry] = []

    def add(
        self, payment_id: int | None, note_id: int | None, kind: str, line: OpenLine, parts: list[int]
    ) -> None:
        line.parts = less(line.parts, parts)
        self._rows.append((payment_id, note_id, kind, line.pk, str(parts), sum(parts)))
        for award, part in zip(self._awards[line.recovery_id], parts, strict=True):
            if part:
                self._sums[award, line.period, payment_id][kind] += part

    def _open_lines(self, statement: Statement) -> list[OpenLine]:
        """List them in the order of ties: the lower claimant, then the lower customer."""
        if statement.pk not in self._lines:
            rows = Line.objects.filter(statement=statement, reversals=None)
            ordered = sorted(rows.values_list(*LINE_ORDER, "recovery_id", "parts"))
            lines = {
                pk: OpenLine(pk, recovery, statement.run_id, parts) for *_, pk, recovery, parts in ordered
            }
            for pk, parts in Allocation.objects.filter(line__in=rows).values_list("line_id", "parts"):
                lines[pk].parts = less(lines[pk].parts, parts)
            self._lines[statement.pk] = list(lines.values())
        return self._lines[statement.pk]

    def _settle(self, funds: Funds, statement: Statement, amount: Decimal, tax: Decimal = ZERO) -> None:
        funds.unused -= amount
        statement.balance -= amount + tax
        if isinstance(funds, Payment):
            statement.paid += amount + tax
            part = "" if amount == funds.amount else f" of the {peso(funds.amount)}"
            text = f"Recorded {peso(amount)}{part}, paid on {long_date(funds.paid_on)} as {funds}."
            text += f" {peso(tax)} was withheld as tax." if tax else ""
            entry = audit.draft(funds.recorded_by, statement, "payment", text, data={"payment": funds.pk})
        else:
            statement.credited += amount
            entry = audit.draft(None, statement, "credit", f"Took {peso(amount)} off, from {funds}.")
        self._history.append(entry)
        funds.save(update_fields=["unused"])
        statement.save(update_fields=RUNNING_TOTALS)

    def pay(self, funds: Funds, statement: Statement, cash: Decimal, tax: Decimal = ZERO) -> None:
        """Split money pro rata over what is open on each line, and within it by award (BSM 10.4.5)."""
        payment_id, note_id = (funds.pk, None) if isinstance(funds, Payment) else (None, funds.pk)
        for kind, amount in ((TAX, tax), (CASH, cash)):
            if amount:
                lines = self._open_lines(statement)
                amounts = take(to_centavos(amount), [sum(line.parts) for line in lines])
                for line, centavos in zip(lines, amounts, strict=True):
                    if centavos:
                        self.add(payment_id, note_id, kind, line, take(centavos, line.parts))
        if cash or tax:
            self._settle(funds, statement, cash, tax)

    def cancel(self, note: Statement, unpaid: Iterable[Statement]) -> None:
        """Use a credit note on what its member has not paid of the very awards that it credits."""
        credits: dict[int, Counter[int]] = defaultdict(Counter)  # By recovery and by the award's place in it.
        used = note.uses.filter(kind=CANCELLED).values_list("line__recovery_id", "parts")
        for recovery, parts in [*note.lines.values_list("recovery_id", "parts"), *used]:
            credits[recovery].subtract(dict(enumerate(parts)))
        for statement in unpaid:
            available = left = to_centavos(note.unused)
            for line in self._open_lines(statement):
                if line.recovery_id in credits:
                    own, parts = credits[line.recovery_id], []
                    for at, open_part in enumerate(line.parts):
                        parts.append(min(open_part, own[at], left))
                        own[at] -= parts[-1]
                        left -= parts[-1]
                    if any(parts):
                        self.add(None, note.pk, CANCELLED, line, parts)
            if left < available:
                self._settle(note, statement, from_centavos(available - left))

    def store(self) -> None:
        if not self._rows:
            return
        ledger.insert(Allocation, COLUMNS, self._rows)
        now = clock.now()
        Collection.objects.bulk_create(
            Collection(
                award_id=award,
                run_id=period,
                payment_id=payment,
                at=now,
                **{kind: from_centavos(centavos) for kind, centavos in sums.items()},
            )
            for (award, period, payment), sums in self._sums.items()
        )
        audit.append(self._history)
        awards = Award.objects.filter(pk__in={award for award, *_ in self._sums})
        positions.update_claim_states(awards.values_list("claim_id", flat=True))


@contextmanager
def batch() -> Iterator[Batch]:
    started = Batch()
    yield started
    started.store()


def credit_of(member_id: int) -> list[Funds]:
    """List a member's credit notes and payments that have something left, in the order of their use."""
    notes = Statement.objects.filter(member=member_id, unused__gt=0).order_by("pk")
    return [*notes, *Payment.objects.filter(member=member_id, unused__gt=0).order_by("pk")]


def credit_held(statements: QuerySet[Statement] | None = None) -> dict[int, Decimal]:
    """Sum the credit of these statements' members, or of all. A reversal after a refund is negative."""
    held: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for model in (Statement, Payment):
        rows = model.objects.exclude(unused=0)
        if statements is not None:
            rows = rows.filter(member__in=statements.values("member"))
        for member_id, unused in rows.values_list("member_id", "unused"):
            held[member_id] += unused
    return dict(held)


def refund_from(funds: Funds, remittance_id: int, amount: Decimal) -> None:
    source = "payment" if isinstance(funds, Payment) else "credit_note"
    Refund.objects.create(remittance_id=remittance_id, amount=amount, **{source: funds})
    funds.unused -= amount
    funds.save(update_fields=["unused"])


def _cover_reversed_refunds() -> None:
    """Charge a refund to the member's other credit, where the payment behind it has been reversed."""
    for payment in Payment.objects.filter(unused__lt=0).order_by("pk"):
        remittance_id = payment.refunds.earliest("pk").remittance_id
        for funds in credit_of(payment.member_id):
            if amount := min(funds.unused, -payment.unused):
                refund_from(funds, remittance_id, amount)
                refund_from(payment, remittance_id, -amount)


def use_credit() -> None:
    """Set every member's credit against its unpaid statements, the oldest first."""
    _cover_reversed_refunds()
    owing = set(Statement.objects.unpaid().values_list("member", flat=True))
    with batch() as act:
        for member_id in sorted(owing & set(credit_held())):
            credit = credit_of(member_id)
            unpaid = list(Statement.objects.filter(member=member_id).unpaid().order_by("due", "pk"))
            for funds in credit:
                if isinstance(funds, Statement):
                    act.cancel(funds, unpaid)
            for funds in credit:
                for statement in unpaid:
                    act.pay(funds, statement, min(funds.unused, statement.balance))


def undo(allocations: QuerySet[Allocation]) -> list[Statement]:
    """Take these allocations back, and return the statements that are owed more again."""
    standing: dict[tuple[Any, ...], list[int]] = {}
    columns = (*COLUMNS[:4], "line__recovery", "line__statement__run", "line__statement", "parts")
    for *fields, parts in allocations.order_by("pk").values_list(*columns):
        standing[tuple(fields)] = less(standing.get(tuple(fields), [0] * len(parts)), parts)
    amounts: Counter[tuple[int | None, int]] = Counter()
    with batch() as act:
        for (payment, note, kind, line, recovery, period, statement), parts in standing.items():
            if any(parts):
                act.add(payment, note, kind, OpenLine(line, recovery, period, parts), parts)
                amounts[note, statement] -= sum(parts)
    statements = Statement.objects.in_bulk({pk for pair in amounts for pk in pair if pk})
    for (note, statement), centavos in amounts.items():
        amount = from_centavos(centavos)
        statements[statement].balance += amount
        if note:
            statements[statement].credited -= amount
            statements[note].unused += amount
        else:
            statements[statement].paid -= amount
    Statement.objects.bulk_update(statements.values(), RUNNING_TOTALS)
    return [statements[pk] for pk in sorted({statement for _, statement in amounts})]


def uses_of(statement: Statement) -> dict[Statement, Decimal]:
    """Find the statements that a credit note was taken off, or the credit notes taken off a statement."""
    if statement.amount < 0:
        rows = statement.uses.values_list("line__statement")
    else:
        on_it = Allocation.objects.filter(line__statement=statement, credit_note__isnull=False)
        rows = on_it.values_list("credit_note")
    amounts = dict(rows.annotate(Sum("amount")))
    others = Statement.objects.filter(pk__in=amounts).order_by("pk")
    return {other: amounts[other.pk] for other in others if amounts[other.pk]}
