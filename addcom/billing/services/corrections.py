"""Correcting a line: a credit note reverses it, and new lines bill the same money again.

One member of staff proposes it, and another carries it out by giving the same terms.
"""

from copy import copy
from decimal import Decimal

from django.db.models import Sum
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.billing.models import Amendment, Correction, Line, Statement
from addcom.billing.rules import dates, shares
from addcom.billing.rules.instalments import less, take
from addcom.billing.services import adjustments, allocations, consumption, ledger, statement_mail
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.core.words import checked_text
from addcom.market import current


def why_not(line: Line) -> str:
    """Say why a line cannot be corrected, or return an empty string."""
    if line.reverses_id:
        return "A reversal cannot be corrected. Correct the new line that came with it."
    if line.is_credit:
        return "A credit follows the shares that were billed, and cannot be corrected."
    if reversal := line.reversals.first():
        return f"This line has already been reversed, by {reversal.statement}."
    collected = line.allocations.filter(credit_note=None).aggregate(total=Sum("amount"))["total"]
    if collected:
        return (
            f"{peso(collected)} of this line has been collected. Reverse the payments towards "
            f"{line.statement} first, and record them again after the correction."
        )
    return ""


def _like(line: Line, parts: list[int], **changes: object) -> Line:
    new = copy(line)
    for name, value in {"pk": None, "parts": parts, "amount": from_centavos(sum(parts)), **changes}.items():
        setattr(new, name, value)
    return new


def _proposal(
    line: Line, billed_to: str, member_then: str, amount: Decimal | None, rest_to: str
) -> Correction:
    """Check the terms. What is not given stays as it is."""
    if why := why_not(line):
        raise Refusal(why)
    terms = Correction(
        line=line,
        billed_to=checked_text(billed_to) or line.statement.member.code,
        member_then=checked_text(member_then) or line.member_then,
        amount=line.amount if amount is None else ledger.checked_amount(amount),
        rest_to=checked_text(rest_to),
    )
    if terms.amount > line.amount:
        raise Invalid("A correction cannot raise a line. Lower another, and give this customer the rest.")
    if (terms.amount < line.amount) != bool(terms.rest_to) or terms.rest_to == line.customer:
        raise Invalid(
            "The claimant is owed the same in all: a lower amount needs another customer to bear the rest."
        )
    was = line.statement.member.code, line.member_then
    if not terms.rest_to and (terms.billed_to, terms.member_then) == was:
        raise Invalid("Nothing would change. Enter another member, or a lower amount.")
    return terms


def _moved_line(terms: Correction, market: consumption.Consumption) -> tuple[str, Line]:
    """Give the other customer its part, but only of awards in whose region and intervals it consumed."""
    line, customer = terms.line, terms.rest_to
    areas = [
        shares.area(regions) for regions in line.recovery.portions.values_list("award__regions", flat=True)
    ]
    measures = market.measure(line.recovery.claim_period, areas)
    movable = [
        part * (customer in measures[area].weights) for part, area in zip(line.parts, areas, strict=True)
    ]
    moved = to_centavos(line.amount - terms.amount)
    if moved > sum(movable):
        raise Invalid(
            f"{customer} can bear at most {peso(from_centavos(sum(movable)))} of this line: "
            "it has no consumption in the region and intervals of the rest."
        )
    other = _like(
        line, take(moved, movable), kind=Line.Kind.MOVED, customer=customer, instalment=1, instalments=1
    )
    other.shares, other.weights, other.share_mwh, other.consumption_mwh = [], None, "", ""
    other.member_then = market.memberships.member(customer, line.recovery.first_day)
    return market.memberships.member(customer, dates.last_day(line.statement.run_id)), other


def _require_still_borne(line: Line, gone: list[int]) -> None:
    """Refuse to relieve a customer of an amount that it has been credited for already."""
    awards = ledger.awards_of([line.recovery_id])[line.recovery_id]
    if not Amendment.objects.filter(award__in=awards).exists():
        return
    holdings = adjustments.holdings(line.recovery, awards, line.customer)
    for award, part in zip(awards, gone, strict=True):
        ahead = sum(holdings[award].ahead.get(line.customer, {}).values())
        if part and part > holdings[award].shares.get(line.customer, 0) - ahead:
            raise Refusal(
                f"{line.customer} has been credited for this claim, and no longer bears "
                f"{peso(from_centavos(sum(gone)))} of what was billed. Move a smaller amount."
            )


def _covered_by_credit(line: Line, parts: list[int]) -> list[int]:
    """Find what the old member was credited for this customer, beyond its other lines of the recovery.

    That much stays with it, where its credit note cancels it. So the new member gets the benefit.
    """
    others = line.recovery.lines.filter(customer=line.customer, statement__member=line.statement.member_id)
    net = [0] * len(parts)
    for own in others.exclude(pk=line.pk).values_list("parts", flat=True):
        net = less(net, own)
    return [min(part, max(credit, 0)) for part, credit in zip(parts, net, strict=True)]


def new_lines(terms: Correction, market: consumption.Consumption) -> list[tuple[str, Line]]:
    """List the reversal and the new lines, each with its member. Together they add up to 0 by award."""
    line, old = terms.line, terms.line.statement.member.code
    for code in (terms.billed_to, terms.member_then):
        known = code in (line.customer, line.member_then) or market.memberships.ever_with(code)
        if not (known or Organisation.objects.filter(code=code).exists()):
            raise Invalid(
                f"No member has the code {code}. Check it, or load a Memberships file that names it."
            )
    moved = [_moved_line(terms, market)] if terms.rest_to else []
    rest = less(line.parts, moved[0][1].parts) if moved else line.parts
    covered = _covered_by_credit(line, rest) if terms.billed_to != old else [0] * len(rest)
    if moved:
        _require_still_borne(line, moved[0][1].parts)
    found = [
        (old, _like(line, [-part for part in line.parts], reverses=line)),
        (old, _like(line, covered, member_then=terms.member_then)),
        (terms.billed_to, _like(line, less(rest, covered), member_then=terms.member_then)),
        *moved,
    ]
    return [(member, new) for member, new in found if new.amount]


def _propose(user: User, terms: Correction) -> None:
    line = terms.line
    terms.proposed_by = user
    terms.save()
    text = f"Proposed a correction of the line of {peso(line.amount)} for {line.customer}."
    entry = audit.record(
        user, line.statement, "propose", text, reason=terms.reason, data=terms.terms, internal=True
    )
    title = f"A correction of {line.statement} waits for a second person"
    url = reverse("correct_line", args=[line.pk])
    notices.notify(notices.staff().exclude(pk=user.pk), f"entry:{entry.pk}", title, f"{user}: {text}", url)


def _carry_out(user: User, first: Correction, new: list[tuple[str, Line]], reason: str) -> list[Statement]:
    line = first.line
    allocations.undo(line.allocations.exclude(credit_note=None))
    old = Statement.objects.get(pk=line.statement_id)
    old.credited, old.balance = old.credited + line.amount, old.balance - line.amount
    old.save(update_fields=["credited", "balance"])
    members = ledger.organisations(member for member, _ in new)
    due = dates.due_date(dates.last_ended(clock.today()), current.rulebook(), clock.today())
    for member, one in new:
        one.statement = Statement(
            member=members[member],
            amount=one.amount,
            due=None if one.reverses_id else due,
            corrects=old,
            reason=first.reason,
        )
    statements = [one.statement for _, one in new]
    ledger.issue_statements(old.run, statements)
    Line.objects.bulk_create(one for _, one in new)
    text = f"{statements[0]} reversed the line of {peso(line.amount)} for {line.customer}."
    text += f" {first.proposed_by} proposed it."
    data = {"line": line.pk, "statements": [statement.number for statement in statements]}
    audit.record(user, old, "correct", text, reason=reason or first.reason, data=data)
    first.delete()
    allocations.use_credit()
    statement_mail.send_later()
    return list(Statement.objects.filter(pk__in=[one.pk for one in statements]).order_by("pk"))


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
    """Propose a correction and return nothing, or confirm another's and return what it issues.

    If the amount is lowered, the customer `rest_to` bears the rest. The credit note comes first.
    """
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    line = Line.objects.select_related("statement__member", "recovery").get(pk=line_id)
    terms = _proposal(line, billed_to, member_then, amount, rest_to)
    with consumption.reading() as market:
        new_lines(terms, market)  # This reads the market data ahead of the lock.
        with writing():
            if why := why_not(line):
                raise Refusal(why)
            first = Correction.objects.filter(line=line).first()
            if first and first.proposed_by_id != user.pk and first.terms == terms.terms:
                return _carry_out(user, first, new_lines(terms, market), reason)
            terms.reason = reason
            _propose(user, terms)
    return []


@writing()
def withdraw(user: User, line: Line) -> None:
    require(user, Role.STAFF)
    if Correction.objects.filter(line=line).delete()[0]:
        text = f"Withdrew the proposed correction of the line for {line.customer}."
        audit.record(user, line.statement, "withdraw", text, internal=True)
