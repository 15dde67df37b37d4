"""Where each award's money stands, and what follows from that: a claim's state and a claimant's account."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from django.db.models import QuerySet, Sum
from django.urls import reverse

from addcom.accounts.models import Organisation
from addcom.billing.models import ZERO, Amendment, Collection, Portion, Remittance, RemittanceRow
from addcom.billing.rules.decreases import Position
from addcom.claims.models import Award, Claim, State
from addcom.claims.services.workflow.awards import record_billing_state
from addcom.core.numbers import from_centavos, to_centavos


def reduced(awards: QuerySet[Award]) -> dict[int, int]:
    """Sum the centavos that decreases have taken off each of these awards."""
    rows = Amendment.objects.filter(award__in=awards).values_list("award_id")
    sums = rows.annotate(Sum("lowered"), Sum("credited"))
    return {pk: to_centavos(lowered + credited) for pk, lowered, credited in sums}


def of_awards(awards: QuerySet[Award], counted: QuerySet[Collection] | None = None) -> dict[int, Position]:
    """Give each award's position, by id, from all collections or only those `counted`.

    A decrease has no position of its own: it is in those of the awards that it lowered.
    """
    awards = awards.filter(amount__gt=0)
    taken_off = reduced(awards)
    rows = awards.order_by("pk").values_list("pk", "claim", "claim__participant", "amount")
    found = {
        pk: Position(claim, claimant, to_centavos(amount) - taken_off.get(pk, 0))
        for pk, claim, claimant, amount in rows
    }
    collections = (Collection.objects.all() if counted is None else counted).filter(award__in=awards)
    for pk, cash, tax in collections.values_list("award").annotate(Sum("cash"), Sum("tax")):
        found[pk].cash, found[pk].tax = to_centavos(cash), to_centavos(tax)
    for pk, paid in (
        RemittanceRow.objects.filter(award__in=awards).values_list("award").annotate(Sum("amount"))
    ):
        found[pk].paid_out = to_centavos(paid)
    return found


def update_claim_states(claim_ids: Iterable[int]) -> None:
    """Mark a claim whose billing has begun as settled exactly while all of it is collected (BSM 10.4.5)."""
    claims = Claim.objects.filter(pk__in=set(claim_ids))
    standing = of_awards(Award.objects.filter(claim__in=claims)).values()
    unsettled = {position.claim_id for position in standing if not position.is_settled}
    begun = set(Portion.objects.filter(award__claim__in=claims).values_list("award__claim", flat=True))
    for pk, before in list(claims.order_by("pk").values_list("pk", "billed_state")):
        state = State.BILLING if pk in unsettled else State.SETTLED
        if state != before and (before or pk in begun or state == State.SETTLED):
            record_billing_state(pk, state)


@dataclass
class Account:
    """A claimant's account. Its balance is the cash collected, up to what is approved, less the payouts."""

    claimant: Organisation
    collected: Decimal = ZERO
    above_approved: Decimal = ZERO
    paid_out: Decimal = ZERO
    withheld: Decimal = ZERO

    @property
    def balance(self) -> Decimal:
        return self.collected - self.above_approved - self.paid_out

    def get_absolute_url(self) -> str:
        return reverse("claimant_account", args=[self.claimant.pk])


def accounts(claims: QuerySet[Claim]) -> list[Account]:
    """Sum these claims up by claimant, in the order of the codes."""
    awards = Award.objects.filter(claim__in=claims)
    claimants = Organisation.objects.filter(pk__in=awards.values("claim__participant"))
    found = {claimant.pk: Account(claimant) for claimant in claimants}
    for position in of_awards(awards).values():
        account = found[position.claimant_id]
        account.collected += from_centavos(position.cash)
        account.above_approved += from_centavos(position.cash - position.earned)
        account.paid_out += from_centavos(position.paid_out)
        account.withheld += from_centavos(position.tax)
    return list(found.values())


def owed_back(claims: QuerySet[Claim]) -> Decimal:
    """Sum what the claimants have been paid for these claims above what is theirs."""
    return sum((-account.balance for account in accounts(claims) if account.balance < 0), ZERO)


@dataclass
class AccountEntry:
    at: datetime
    what: str
    amount: Decimal
    balance: Decimal = ZERO
    withheld: Decimal = ZERO
    advice: Remittance | None = None


def account_entries(claimant: Organisation) -> list[AccountEntry]:
    """List each change of a claimant's account with the balance after it, the oldest first."""
    awards = Award.objects.filter(claim__participant=claimant, amount__gt=0)
    standing = {pk: Position(0, 0, to_centavos(amount)) for pk, amount in awards.values_list("pk", "amount")}
    changes = [
        (at, "Collected" if cash + tax > 0 else "Collection reversed", pk, cash, tax, ZERO)
        for at, pk, cash, tax in Collection.objects.filter(award__in=awards).values_list(
            "at", "award", "cash", "tax"
        )
    ]
    decreases = Amendment.objects.filter(award__in=awards).exclude(adjustment=None)
    columns = ("adjustment__approved_at", "award__claim__reference", "award", "lowered", "credited")
    for at, reference, pk, lowered, credited in decreases.values_list(*columns):
        changes.append((at, f"{reference} was lowered", pk, ZERO, ZERO, lowered + credited))
    entries = []
    for (at, what), own in groupby(sorted(changes), lambda change: change[:2]):
        entry = AccountEntry(at, what, ZERO)
        for *_, pk, cash, tax, decrease in own:
            position, before = standing[pk], standing[pk].earned
            position.cash += to_centavos(cash)
            position.tax += to_centavos(tax)
            position.amount -= to_centavos(decrease)
            entry.amount += from_centavos(position.earned - before)
            entry.withheld += tax
        if entry.amount or entry.withheld:
            entries.append(entry)
    for advice in claimant.remittances.filter(is_refund=False).order_by("pk"):
        entries.append(AccountEntry(advice.issued_at, advice.kind, -advice.amount, advice=advice))
    entries.sort(key=lambda entry: entry.at)
    balance = ZERO
    for entry in entries:
        entry.balance = balance = balance + entry.amount
    return entries
