"""Where each award's money stands, and the state of a claim that follows from it."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from django.db.models import QuerySet, Sum

from addcom.accounts.models import Organisation
from addcom.billing.models import Payout, Portion, Reduction
from addcom.billing.rules.decreases import Position
from addcom.claims.models import Award, Claim, State
from addcom.claims.services.workflow import settlement
from addcom.core.db import writing
from addcom.core.numbers import from_centavos, to_centavos


def reduced(awards: QuerySet[Award]) -> dict[int, int]:
    """The centavos that adjustments have taken off each of these awards."""
    rows = Reduction.objects.filter(award__in=awards).values_list("award_id")
    sums = rows.annotate(Sum("lowered"), Sum("credited"))
    return {pk: to_centavos(lowered + credited) for pk, lowered, credited in sums}


def of_awards(awards: QuerySet[Award]) -> dict[int, Position]:
    """By id. A decrease has no position of its own: it is in those of the awards that it reduced."""
    awards = awards.filter(amount__gt=0)
    taken_off = reduced(awards)
    found = {
        pk: Position(to_centavos(amount) - taken_off.get(pk, 0))
        for pk, amount in awards.order_by("pk").values_list("pk", "amount")
    }
    payouts = Payout.objects.filter(award__in=awards).values_list("award_id")
    for pk, collected, paid_out in payouts.annotate(Sum("collected"), Sum("amount")):
        found[pk].collected, found[pk].paid_out = to_centavos(collected), to_centavos(paid_out)
    return found


def overpaid_awards() -> QuerySet[Award]:
    """Those on which an adjustment left something owed back, whether or not it still is."""
    return Award.objects.filter(pk__in=Reduction.objects.filter(owed_back__gt=0).values("award"))


def owed_back(claims: QuerySet[Claim] | None = None) -> dict[int, Decimal]:
    """What is still owed back on each of these claims, or of all, by the claim's id."""
    awards = overpaid_awards() if claims is None else overpaid_awards().filter(claim__in=claims)
    claim_of = dict(awards.values_list("pk", "claim_id"))
    totals: dict[int, int] = defaultdict(int)
    for pk, position in of_awards(awards).items():
        totals[claim_of[pk]] += position.owed_back
    return {claim: from_centavos(centavos) for claim, centavos in totals.items() if centavos}


def owed_back_by_claimant(claims: QuerySet[Claim]) -> dict[Organisation, Decimal]:
    owed = owed_back(claims)
    totals: dict[Organisation, Decimal] = defaultdict(Decimal)
    for claim in Claim.objects.filter(pk__in=owed).select_related("participant").order_by("participant"):
        totals[claim.participant] += owed[claim.pk]
    return dict(totals)


def update_claim_states(claim_ids: Iterable[int]) -> None:
    """A claim whose billing has begun is settled exactly while all of it is collected (BSM 10.4.5)."""
    for claim_id in sorted(set(claim_ids)):
        with writing():
            positions = of_awards(Award.objects.filter(claim_id=claim_id)).values()
            state = State.SETTLED if all(one.is_settled for one in positions) else State.BILLING
            before = Claim.objects.values_list("billed_state", flat=True).get(pk=claim_id)
            has_begun = before or Portion.objects.filter(award__claim_id=claim_id).exists()
            if state != before and (has_begun or state == State.SETTLED):
                settlement.record_billing_state(claim_id, state)


def begin_billing(claim_ids: Iterable[int]) -> None:
    """These claims each have an award that is now first billed, so none of them is settled."""
    claims = Claim.objects.filter(pk__in=set(claim_ids)).exclude(billed_state=State.BILLING)
    for claim_id in list(claims.order_by("pk").values_list("pk", flat=True)):
        settlement.record_billing_state(claim_id, State.BILLING)
