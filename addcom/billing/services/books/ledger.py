"""What the services that move money share: numbering, references and members."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from addcom.accounts import notices
from addcom.accounts.models import Notice, Organisation, User
from addcom.billing.models import ZERO, Portion, Run, Statement
from addcom.core import clock
from addcom.core.errors import Invalid
from addcom.core.forms import MAX_MONEY
from addcom.core.manila import long_date
from addcom.core.numbers import peso

MAX_REFERENCE = 64


def checked_reference(text: str) -> str:
    reference = " ".join(text.split())
    if not reference or len(reference) > MAX_REFERENCE or not reference.isprintable():
        raise Invalid(f"A payment needs a reference of up to {MAX_REFERENCE} characters, on one line.")
    return reference


def organisations(codes: Iterable[str]) -> dict[str, Organisation]:
    """By code. A member that is billed for the first time is added."""
    wanted = sorted(set(codes))
    Organisation.objects.bulk_create([Organisation(code=code) for code in wanted], ignore_conflicts=True)
    return Organisation.objects.in_bulk(wanted, field_name="code")


def issue_statements(run: Run, statements: list[Statement]) -> None:
    """Number them on from the period's last, with no gap, then save them and tell their members."""
    for number, statement in enumerate(statements, start=run.statements.count() + 1):
        statement.number = f"{'CN' if statement.amount < 0 else 'ST'}-{run.period}-{number:04}"
        statement.run, statement.issued_at = run, clock.now()
        statement.balance, statement.to_mail = max(statement.amount, ZERO), True
    Statement.objects.bulk_create(statements)
    with_users = set(User.objects.values_list("organisation_id", flat=True))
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
    told = Notice.objects.filter(mailed_at=None, key__startswith="statement:")
    told.update(mailed_at=clock.now())  # The statement is mailed itself, so the digest leaves it out.


def awards_of(recovery_ids: Iterable[int] | None = None) -> dict[int, list[int]]:
    """Each recovery's awards, in the order that a line's parts follow."""
    portions = Portion.objects.all()
    if recovery_ids is not None:
        portions = portions.filter(recovery_id__in=set(recovery_ids))
    found = defaultdict(list)
    for recovery_id, award_id in portions.values_list("recovery_id", "award_id"):
        found[recovery_id].append(award_id)
    return found


def checked_amount(value: Decimal) -> Decimal:
    if not (value.is_finite() and 0 <= value <= MAX_MONEY and value == round(value, 2)):
        raise Invalid(f"The amount: enter an amount from 0 to {peso(MAX_MONEY)}, in whole centavos.")
    return round(value, 2)
