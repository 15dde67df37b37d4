"""Money going out: payouts to claimants (BSM 10.4.5), refunds to members, and what claimants pay back."""

from collections import defaultdict
from collections.abc import Collection as Many
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from django.db.models import Exists, Max, OuterRef, Q, QuerySet, Sum

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.billing.models import ZERO, Collection, Payment, Payout, Portion, Remittance, RemittanceRow
from addcom.billing.services import allocations, ledger, positions
from addcom.claims.models import Award
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.core.words import checked_text, counted

BANK_COLUMNS = ("payee", "amount", "reference", "purpose")


@dataclass
class Due:
    """What could be paid to one claimant, or refunded to one member."""

    payee: Organisation
    amount: Decimal
    withheld: Decimal = ZERO
    is_refund: bool = False
    rows: list[RemittanceRow] = field(default_factory=list)

    @property
    def key(self) -> tuple[bool, str]:
        return self.is_refund, self.payee.code

    @property
    def item(self) -> dict[str, str | bool]:
        """Give the form in which a payout keeps it."""
        figures = {"amount": str(self.amount), "withheld": str(self.withheld)}
        return {"payee": self.payee.code, "is_refund": self.is_refund, **figures}


def bank_balance() -> Decimal:
    """Work out the cash that came in, less the cash that went out."""
    received = Payment.objects.standing().aggregate(total=Sum("amount", default=ZERO))["total"]
    return received - Remittance.objects.aggregate(total=Sum("amount", default=ZERO))["total"]


def _counted(through: int | None) -> QuerySet[Collection]:
    """Select the collections up to an id, and any later reversal."""
    if through is None:
        return Collection.objects.all()
    return Collection.objects.filter(Q(pk__lte=through) | Q(cash__lt=0) | Q(tax__lt=0))


def _unadvised(through: int | None, claimants: Many[Organisation]) -> QuerySet[Collection]:
    return _counted(through).filter(advised=False, award__claim__participant__in=claimants)


def _evening_row(award_id: int, centavos: int) -> RemittanceRow:
    period = Portion.objects.values_list("recovery__first_period", flat=True).get(pk=award_id)
    return RemittanceRow(award_id=award_id, run_id=period, amount=from_centavos(centavos))


def _to_claimants(through: int | None) -> Iterator[Due]:
    """Pass on each collection that has no advice yet, then even each award out to its position."""
    standing = positions.of_awards(Award.objects.exclude(portion=None), _counted(through))
    left = {pk: position.balance for pk, position in standing.items()}
    rows = defaultdict(list)
    new = _counted(through).filter(advised=False).values_list("award", "run").order_by("award", "run")
    for pk, period, cash, tax in new.annotate(Sum("cash"), Sum("tax")):
        if cash or tax:
            row = RemittanceRow(award_id=pk, run_id=period, collected=cash + tax, withheld=tax, amount=cash)
            rows[standing[pk].claimant_id].append(row)
            left[pk] -= to_centavos(cash)
    for pk, centavos in left.items():
        if centavos:
            rows[standing[pk].claimant_id].append(_evening_row(pk, centavos))
    for claimant in Organisation.objects.filter(pk__in=rows):
        own = rows[claimant.pk]
        amount, withheld = sum((row.amount for row in own), ZERO), sum((row.withheld for row in own), ZERO)
        if amount > 0 or (withheld and not amount):
            yield Due(claimant, amount, withheld, rows=own)


def due(through: int | None = None) -> list[Due]:
    """List each claimant whose account is above 0, then each member that has a credit."""
    held = {pk: credit for pk, credit in allocations.credit_held().items() if credit > 0}
    refunds = [
        Due(member, held[member.pk], is_refund=True) for member in Organisation.objects.filter(pk__in=held)
    ]
    return [*_to_claimants(through), *refunds]


def payments_behind(chosen: Many[Due], through: int | None = None) -> QuerySet[Payment]:
    """Select the payments that these amounts rest on. A refund rests on all its member's new ones."""
    collections = _unadvised(through, [one.payee for one in chosen if not one.is_refund])
    is_new = Q(unused__gt=0) | Q(pk__in=Collection.objects.filter(advised=False).values("payment"))
    refunded = Q(member__in=[one.payee for one in chosen if one.is_refund], reversed_at=None) & is_new
    return Payment.objects.filter(Q(pk__in=collections.values("payment")) | refunded)


def repayments_behind(payout: Payout) -> list[Remittance]:
    """List what a payout's claimants have paid back since they were last paid. It raised their accounts."""
    codes = [item["payee"] for item in payout.items if not item["is_refund"]]
    paid_since = Remittance.objects.filter(
        participant=OuterRef("participant"), pk__gt=OuterRef("pk"), is_refund=False
    )
    found = Remittance.objects.filter(participant__code__in=codes, reversal=None).exclude(repayment="")
    return list(found.exclude(Exists(paid_since.exclude(payout=None))).select_related("participant"))


def waiting() -> Payout | None:
    return Payout.objects.filter(state=Payout.State.PREPARED).first()


@writing()
def prepare(user: User, claimants: Many[str] | None = None, refunds: Many[str] = ()) -> Payout:
    """Fix a payout to these claimants, or to all, and of these members' credit. No money leaves yet."""
    require(user, Role.STAFF)
    if other := waiting():
        raise Refusal(f"The payout {other} waits to be released. Release or cancel it first.")
    found = {one.key: one for one in due()}
    if claimants is None:
        claimants = [code for is_refund, code in found if not is_refund]
    keys = sorted({(False, code) for code in claimants} | {(True, code) for code in refunds})
    if missing := [code for is_refund, code in keys if (is_refund, code) not in found]:
        raise Refusal(f"Nothing is due to {missing[0]}.")
    if not (chosen := [found[key] for key in keys]):
        raise Refusal("There is nothing to pay out.")
    payout = Payout.objects.create(
        through=Collection.objects.aggregate(last=Max("pk", default=0))["last"],
        items=[one.item for one in chosen],
        amount=sum(one.amount for one in chosen),
        prepared_by=user,
        prepared_at=clock.now(),
    )
    payout.payments.set(payments_behind(chosen))
    text = f"Prepared {peso(payout.amount)} for {counted(len(chosen), 'payee')}."
    audit.record(user, payout, "prepare", text, data={"items": payout.items}, internal=True)
    others, title = notices.staff().exclude(pk=user.pk), f"The payout {payout} waits to be released"
    notices.notify(others, f"payout:{payout.pk}", title, f"{user}: {text}", payout.get_absolute_url())
    return payout


def _prepared(user: User, payout_id: int) -> Payout:
    require(user, Role.STAFF)
    payout = Payout.objects.get(pk=payout_id)
    if payout.state != Payout.State.PREPARED:
        raise Refusal(f"The payout {payout} has already been {payout.state}.")
    return payout


def still_due(payout: Payout) -> list[Due]:
    """Work a prepared payout out again, and refuse it if any payee's amount is no longer the same."""
    found = [one for one in due(payout.through) if one.item in payout.items]
    for item in payout.items:
        if item not in [one.item for one in found]:
            raise Refusal(
                f"What is due to {item['payee']} has changed since {payout} was prepared. "
                "Cancel this payout, and prepare a new one."
            )
    return found


def _issue_advice(payee: Organisation, rows: list[RemittanceRow], text: str, **fields: object) -> Remittance:
    number = f"RA-{Remittance.objects.count() + 1:06}"
    advice = Remittance.objects.create(number=number, participant=payee, issued_at=clock.now(), **fields)
    for row in rows:
        row.remittance = advice
    RemittanceRow.objects.bulk_create(rows)
    title, url = f"Remittance advice {advice}", advice.get_absolute_url()
    notices.notify(notices.users_of(payee.pk), f"remittance:{advice.pk}", title, text, url)
    return advice


def _pay(payout: Payout, one: Due) -> None:
    what = "refunded from your credit" if one.is_refund else "paid out for your claims"
    text = f"{peso(one.amount)} is {what}."
    if one.withheld:
        text += f" Tax that the members withheld, as your tax credit: {peso(one.withheld)}."
    figures = {"amount": one.amount, "withheld": one.withheld, "is_refund": one.is_refund}
    advice = _issue_advice(one.payee, one.rows, text, payout=payout, **figures)
    advice.payments.set(payments_behind([one], payout.through))
    if one.is_refund:
        for funds in allocations.credit_of(one.payee.pk):
            allocations.refund_from(funds, advice.pk, funds.unused)
    else:
        _unadvised(payout.through, [one.payee]).update(advised=True)


@writing()
def release(user: User, payout_id: int) -> Payout:
    """Let the money of another person's payout leave, and issue its advices."""
    payout = _prepared(user, payout_id)
    if payout.prepared_by_id == user.pk:
        raise Refusal("You prepared this payout, so another member of staff must release it.")
    for one in still_due(payout):
        _pay(payout, one)
    payout.state, payout.released_by, payout.released_at = Payout.State.RELEASED, user, clock.now()
    payout.save()
    audit.record(user, payout, "release", f"Released {peso(payout.amount)}.", internal=True)
    return payout


@writing()
def cancel(user: User, payout_id: int) -> Payout:
    payout = _prepared(user, payout_id)
    payout.state = Payout.State.CANCELLED
    payout.save()
    audit.record(user, payout, "cancel", "Cancelled it. No money left.", internal=True)
    return payout


def bank_list(payout: Payout) -> list[tuple[str, Decimal, str, str]]:
    """List the transfers that a released payout asks of the bank."""
    if payout.state != Payout.State.RELEASED:
        raise Refusal(f"The payout {payout} has not been released, so it has no list for the bank.")
    advices = payout.advices.filter(amount__gt=0).select_related("participant").order_by("pk")
    return [(advice.participant.code, advice.amount, advice.number, advice.kind) for advice in advices]


@writing()
def record_repayment(user: User, claimant: Organisation, amount: Decimal, reference: str) -> Remittance:
    """Record money that a claimant whose account is below 0 has paid back."""
    require(user, Role.STAFF)
    reference, amount = ledger.checked_reference(reference), ledger.checked_amount(amount)
    if not amount:
        raise Invalid("The amount must be more than ₱0.00.")
    if earlier := claimant.remittances.filter(repayment__iexact=reference, reversal=None).first():
        raise Refusal(f"The reference {reference} is repeated: {earlier} records it.")
    if amount > (owed := positions.owed_back(claimant.claims.all())):
        raise Refusal(f"{peso(amount)} is more than the {peso(owed)} that is owed back.")
    rows, left = [], to_centavos(amount)
    for pk, position in positions.of_awards(Award.objects.filter(claim__participant=claimant)).items():
        if (part := min(left, -position.balance)) > 0:
            rows.append(_evening_row(pk, -part))
            left -= part
    text = f"{peso(amount)} was paid back, as {reference}."
    advice = _issue_advice(claimant, rows, text, amount=-amount, repayment=reference)
    audit.record(user, advice, "repayment", text)
    return advice


@writing()
def reverse_repayment(user: User, advice_id: int, reason: str) -> Remittance:
    """Undo a repayment that was recorded by mistake. It stays on record."""
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    old = Remittance.objects.filter(pk=advice_id, reversal=None).exclude(repayment="").first()
    if old is None:
        raise Refusal("Only a repayment can be reversed, and only once.")
    rows = [_evening_row(row.award_id, -to_centavos(row.amount)) for row in old.rows.all()]
    text = f"The repayment of {peso(-old.amount)} on {old} was reversed."
    advice = _issue_advice(old.participant, rows, f"{text} {reason}", amount=-old.amount, reverses=old)
    audit.record(user, advice, "reverse", text, reason=reason)
    return advice
