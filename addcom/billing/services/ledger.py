"""What the services that move money share: numbering, checked input, members and a fast insert."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from django.db import connection, models

from addcom.accounts import notices
from addcom.accounts.models import Membership, Organisation
from addcom.billing.models import ZERO, Portion, Run, Statement
from addcom.core import clock, market_operator
from addcom.core.errors import Invalid
from addcom.core.forms import MAX_MONEY
from addcom.core.manila import long_date
from addcom.core.numbers import peso

MAX_REFERENCE = 64


def checked_reference(text: str, lacking: str = "A payment needs a reference") -> str:
    reference = " ".join(text.split())
    if not reference or len(reference) > MAX_REFERENCE or not reference.isprintable():
        raise Invalid(f"{lacking} of up to {MAX_REFERENCE} characters, on one line.")
    return reference


def organisations(codes: Iterable[str]) -> dict[str, Organisation]:
    """By code. A member that is billed for the first time is added."""
    wanted = sorted(set(codes))
    Organisation.objects.bulk_create([Organisation(code=code) for code in wanted], ignore_conflicts=True)
    return Organisation.objects.in_bulk(wanted, field_name="code")


def issue_statements(run: Run, statements: list[Statement]) -> None:
    """Number them on from the period's last, with no gap, then save them and tell their members."""
    operator = asdict(market_operator.details())
    for number, statement in enumerate(statements, start=run.statements.count() + 1):
        statement.number = f"{'CN' if statement.amount < 0 else 'ST'}-{run.period}-{number:04}"
        statement.run, statement.issued_at, statement.operator = run, clock.now(), operator
        statement.balance, statement.to_mail = max(statement.amount, ZERO), True
    Statement.objects.bulk_create(statements)
    with_users = set(Membership.objects.values_list("organisation_id", flat=True))
    for statement in statements:
        if statement.member_id in with_users:
            due = f", due on {long_date(statement.due)}" if statement.due else ""
            notices.notify(
                notices.users_of(statement.member_id),
                f"statement:{statement.pk}",
                f"{statement.kind} {statement} is issued",
                f"{peso(statement.amount)}{due}. {statement.reason}".strip(),
                statement.get_absolute_url(),
            )


def awards_of(recovery_ids: Iterable[int] | None = None) -> dict[int, list[int]]:
    """Each recovery's awards, in the order that a line's parts follow."""
    portions = Portion.objects.all()
    if recovery_ids is not None:
        portions = portions.filter(recovery_id__in=set(recovery_ids))
    found = defaultdict(list)
    for recovery_id, award_id in portions.values_list("recovery_id", "award_id"):
        found[recovery_id].append(award_id)
    return found


def checked_amount(value: Decimal, label: str = "The amount") -> Decimal:
    if not (value.is_finite() and 0 <= value <= MAX_MONEY and value == round(value, 2)):
        raise Invalid(f"{label}: enter an amount from 0 to {peso(MAX_MONEY)}, in whole centavos.")
    return round(value, 2)


def insert(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Store rows of database values. A period can have 600,000 lines, too many for `bulk_create`."""
    target = f"{model._meta.db_table} ({', '.join(columns)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)  # type: ignore[arg-type]
