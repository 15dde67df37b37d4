"""Correcting a line: a credit note reverses it, and new lines bill the same money again."""

from copy import copy
from decimal import Decimal

from django.db.models import Sum

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.billing.models import Line, Reduction, Statement
from addcom.billing.rules import dates
from addcom.billing.rules.instalments import less, take
from addcom.billing.services.amendments import adjustments
from addcom.billing.services.books import ledger
from addcom.billing.services.collection import allocations
from addcom.billing.services.exports import statement_mail
from addcom.billing.services.periods import inputs
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.core.words import checked_text
from addcom.market import current


def why_not(line: Line) -> str:
    """Empty for a line that can be corrected."""
    if line.reverses_id:
        return "A reversal cannot be corrected. Correct the new line that came with it."
    if line.is_credit:
        return "A credit follows the shares that were billed, and cannot be corrected."
    if reversal := line.reversals.first():
        return f"This line has already been reversed, by {reversal.statement}."
    collected = line.allocations.filter(credit_note=None).aggregate(total=Sum("amount"))["total"]
    if collected:
        return (
            f"{peso(collected)} of this line has been collected and paid out. Reverse the payments towards "
            f"{line.statement} first, and record them again after the correction."
        )
    return ""


def _like(line: Line, parts: list[int], **changes: object) -> Line:
    new = copy(line)
    for name, value in {"pk": None, "parts": parts, "amount": from_centavos(sum(parts)), **changes}.items():
        setattr(new, name, value)
    return new


def _new_lines(
    line: Line, billed_to: str, member_then: str, moved: int, moved_to: str
) -> list[tuple[str, Line]]:
    """Each with the member to bill. Together they are the old line again, award by award."""
    gone = take(moved, line.parts)
    found = [(billed_to, _like(line, less(line.parts, gone), member_then=member_then))]
    with inputs.reading() as market:
        members = market.memberships
        for code in (billed_to, member_then):
            known = code in (line.customer, line.member_then) or members.ever_with(code)
            if not (known or Organisation.objects.filter(code=code).exists()):
                raise Invalid(
                    f"No member has the code {code}. Check it, or load a Memberships file that names it."
                )
        if moved:
            if not market.has_consumption(line.recovery.claim_period, [moved_to]):
                raise Invalid(f"No consumption of {moved_to} is loaded for {line.recovery.claim_period}.")
            other = _like(
                line, gone, customer=moved_to, shares=[], consumption_mwh="", instalment=1, instalments=1
            )
            other.share_mwh = ""
            other.member_then = members.member(moved_to, line.recovery.first_day)
            found.append((members.member(moved_to, dates.last_day(line.statement.run_id)), other))
    return [(member, new) for member, new in found if new.amount]


def _require_still_borne(line: Line, moved: int) -> None:
    """A customer that has been credited for an amount cannot be relieved of it a second time."""
    awards = ledger.awards_of([line.recovery_id])[line.recovery_id]
    if not Reduction.objects.filter(award__in=awards, credited__gt=0).exists():
        return
    holdings = adjustments.holdings(line.recovery, awards, line.customer)
    for award, gone in zip(awards, take(moved, line.parts), strict=True):
        ahead = sum(holdings[award].ahead.get(line.customer, {}).values())
        if gone > holdings[award].shares.get(line.customer, 0) - ahead:
            raise Refusal(
                f"An adjustment has credited {line.customer} for this claim, and it no longer bears "
                f"{peso(from_centavos(moved))} of what was billed. Move a smaller amount."
            )


def correct(
    user: User,
    line_id: int,
    reason: str,
    *,
    billed_to: str = "",
    member_then: str = "",
    amount: Decimal | None = None,
    rest_to: str = "",
) -> list[Statement]:
    """What is not given stays as it is. If the amount is lowered, the customer `rest_to` bears the rest.

    Returns the credit note, then the new statements.
    """
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    line = Line.objects.select_related("statement__member", "recovery").get(pk=line_id)
    was = line.statement.member.code, line.member_then
    wanted = checked_text(billed_to) or was[0], checked_text(member_then) or was[1]
    rest_to = checked_text(rest_to)
    if why := why_not(line):
        raise Refusal(why)
    moved = 0 if amount is None else to_centavos(line.amount - ledger.checked_amount(amount))
    if moved < 0:
        raise Invalid("A correction cannot raise a line. Lower another, and give this customer the rest.")
    if bool(moved) != bool(rest_to) or rest_to == line.customer:
        raise Invalid(
            "The claimant is owed the same in all: a lower amount needs another customer to bear the rest."
        )
    if not moved and wanted == was:
        raise Invalid("Nothing would change. Enter another member, or a lower amount.")
    new = _new_lines(line, *wanted, moved, rest_to)
    new.insert(0, (was[0], _like(line, [-part for part in line.parts], reverses=line)))
    with allocations.billing_lock(), writing():
        if why := why_not(line):
            raise Refusal(why)
        if moved:
            _require_still_borne(line, moved)
        allocations.undo(line.allocations.exclude(credit_note=None))
        allocations.allocate_later()
        old = Statement.objects.get(pk=line.statement_id)
        old.credited, old.balance = old.credited + line.amount, old.balance - line.amount
        old.save(update_fields=["credited", "balance"])
        members = ledger.organisations(member for member, _ in new)
        due = dates.next_due_date(clock.today(), current.rulebook())
        statements = [
            Statement(
                member=members[member],
                amount=one.amount,
                due=None if one.reverses_id else due,
                corrects=old,
                reason=reason,
            )
            for member, one in new
        ]
        ledger.issue_statements(old.run, statements)
        for statement, (_, one) in zip(statements, new, strict=True):
            one.statement = statement
        Line.objects.bulk_create(one for _, one in new)
        statement_mail.send_later()
        text = f"{statements[0]} reversed the line of {peso(line.amount)} for {line.customer}."
        data = {"line": line.pk, "statements": [statement.number for statement in statements]}
        audit.record(user, old, "correct", text, reason=reason, data=data)
    return list(Statement.objects.filter(pk__in=[one.pk for one in statements]).order_by("pk"))
