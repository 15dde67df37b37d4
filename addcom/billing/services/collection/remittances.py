"""Passing collections on to the claimants (BSM 10.4.5), less what they owe back."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypedDict

from django.db.models import Max

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.billing.models import ZERO, Allocation, Payout, Portion, Remittance
from addcom.billing.services.books import ledger, positions
from addcom.claims.models import Award
from addcom.core import bulk, clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.models import Option
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.core.words import checked_text

PROGRESS = "billing_to_pass_on"  # The option that exists while some allocations have no advice yet.


class Progress(TypedDict):
    after: int  # The id of the last allocation that was passed on.
    done: list[int]  # The claimants that have been advised of the later ones.


@dataclass
class Gathered:
    """What new allocations bring one claimant, in centavos by award and by the period that billed it."""

    collected: Counter[tuple[int, str]] = field(default_factory=Counter)
    cancelled: Counter[tuple[int, str]] = field(default_factory=Counter)
    payments: set[int] = field(default_factory=set)


def progress() -> Progress | None:
    return Option.get(PROGRESS)


def expect_allocations() -> None:
    """Call it in the transaction that stores allocations, before it does."""
    if progress() is None:
        last = Allocation.objects.aggregate(last=Max("pk", default=0))["last"]
        Option.put(PROGRESS, Progress(after=last, done=[]))


def gather(after: int) -> dict[int, Gathered]:
    """The allocations that came after the one with this id, by claimant."""
    rows = Allocation.objects.filter(pk__gt=after).values_list(
        "line__recovery__participant", "line__recovery", "line__statement__run", "payment", "cancels", "parts"
    )
    awards = ledger.awards_of()
    found: dict[int, Gathered] = defaultdict(Gathered)
    for claimant, recovery, period, payment, cancels, parts in rows.iterator():
        own = found[claimant]
        sums = own.cancelled if cancels else own.collected
        for award, part in zip(awards[recovery], parts, strict=True):
            if part:
                sums[award, period] += part
        if payment:
            own.payments.add(payment)
    return found


def _total(payouts: list[Payout]) -> Decimal:
    return sum((payout.amount for payout in payouts), ZERO)


def _owed_back_rows(claimant_id: int, most: int) -> Iterator[Payout]:
    """Rows that recover up to `most` centavos of what a claimant owes back, the oldest award first."""
    awards = positions.overpaid_awards().filter(claim__participant=claimant_id)
    first_periods = dict(Portion.objects.filter(award__in=awards).values_list("pk", "recovery__first_period"))
    for pk, position in positions.of_awards(awards).items():
        recovered = min(most, position.owed_back)
        if recovered > 0:
            yield Payout(award_id=pk, run_id=first_periods[pk], amount=-from_centavos(recovered))
            most -= recovered


def _issue_advice(claimant_id: int, payouts: list[Payout], summary: str, repayment: str = "") -> Remittance:
    advice = Remittance.objects.create(
        number=f"RA-{Remittance.objects.count() + 1:06}",
        participant_id=claimant_id,
        issued_at=clock.now(),
        amount=_total(payouts),
        repayment=repayment,
    )
    for payout in payouts:
        payout.remittance = advice
    Payout.objects.bulk_create(payouts)
    title, url = f"Remittance advice {advice}", advice.get_absolute_url()
    notices.notify(notices.users_of(claimant_id), f"remittance:{advice.pk}", title, summary, url)
    return advice


def _summary(payouts: list[Payout]) -> str:
    collected = sum((payout.collected for payout in payouts), ZERO)
    amount = _total(payouts)
    if collected < 0:
        return f"{peso(-amount)} is taken back: a payment was reversed."
    if amount == collected:
        return f"{peso(amount)} was collected for your claims."
    return (
        f"{peso(collected)} was collected for your claims. {peso(collected - amount)} is set off "
        f"for claims that were adjusted down, which leaves {peso(amount)}."
    )


def _advise(claimant_id: int, gathered: Gathered) -> None:
    standing = positions.of_awards(Award.objects.filter(pk__in={pk for pk, _ in gathered.collected}))
    payouts = [
        Payout(
            award_id=pk,
            run_id=period,
            collected=from_centavos(centavos),
            amount=from_centavos(standing[pk].collect(centavos)),
        )
        for (pk, period), centavos in sorted(gathered.collected.items())
        if centavos
    ]
    if payouts:
        payouts += _owed_back_rows(claimant_id, to_centavos(_total(payouts)))
        advice = _issue_advice(claimant_id, payouts, _summary(payouts))
        links = ((advice.pk, pk) for pk in gathered.payments)
        bulk.insert(Remittance.payments.through, ("remittance_id", "payment_id"), links)


def _note_cancelled(gathered: Gathered) -> None:
    portions = Portion.objects.in_bulk({pk for pk, _ in gathered.cancelled})
    for (pk, period), centavos in gathered.cancelled.items():
        portions[pk].cancelled[period] = portions[pk].cancelled.get(period, 0) + centavos
    bulk.save_fields(list(portions.values()), ["cancelled"])


def pass_on() -> None:
    """Give each claimant one advice for all the new allocations. The caller holds the billing lock.

    Each claimant takes a short transaction of its own. After a crash, the next call does the rest.
    """
    state = progress()
    if state is None:
        return
    by_claimant = gather(state["after"])
    waiting = Organisation.objects.filter(pk__in=by_claimant).exclude(pk__in=state["done"])
    for claimant_id in list(waiting.order_by("code").values_list("pk", flat=True)):
        with writing():
            _advise(claimant_id, by_claimant[claimant_id])
            _note_cancelled(by_claimant[claimant_id])
            state["done"].append(claimant_id)
            Option.put(PROGRESS, state)
    for gathered in by_claimant.values():
        awards = Award.objects.filter(pk__in={pk for pk, _ in gathered.collected})
        positions.update_claim_states(awards.values_list("claim_id", flat=True))
    with writing():
        Option.objects.filter(name=PROGRESS).delete()


@writing()
def record_repayment(user: User, claimant_id: int, amount: Decimal, reference: str) -> Remittance:
    """A claimant has paid back some of what it owes, without waiting for a set-off."""
    require(user, Role.STAFF)
    reference = ledger.checked_reference(checked_text(reference))
    if not ledger.checked_amount(amount):
        raise Invalid("The amount must be more than ₱0.00.")
    if earlier := Remittance.objects.filter(repayment__iexact=reference).first():
        raise Refusal(f"The reference {reference} is repeated: {earlier} records it.")
    payouts = list(_owed_back_rows(claimant_id, to_centavos(amount)))
    owed = -_total(payouts)
    if owed < amount:
        raise Refusal(f"{peso(amount)} is more than the {peso(owed)} that is owed back.")
    text = f"{peso(amount)} was paid back, as {reference}."
    advice = _issue_advice(claimant_id, payouts, text, reference)
    audit.record(user, advice, "repayment", text)
    return advice
