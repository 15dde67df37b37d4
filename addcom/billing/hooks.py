"""What billing offers the rest of the site. See `core.hooks`."""

from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.billing.models import Payment, Payout, Remittance, Statement
from addcom.billing.rules import references
from addcom.billing.services import adjustments, outlook, positions, verification
from addcom.claims.extension_points import ADJUSTMENT_PREVIEW, CLAIM_ADJUSTED, CLAIM_PANELS, Panel
from addcom.claims.models import Claim
from addcom.core import clock, hooks
from addcom.core.hooks import Due, Found
from addcom.core.navigation import DAILY, Link
from addcom.core.numbers import peso
from addcom.market.models import UnitVersion

MAX_FOUND = 10

hooks.VERIFY.register(verification.faults)
ADJUSTMENT_PREVIEW.register(adjustments.preview)
CLAIM_ADJUSTED.register(adjustments.apply)


def _is_only_a_member(user: User) -> bool:
    return user.role == Role.PARTICIPANT and not UnitVersion.objects.visible_to(user).exists()


@hooks.LANDING.register
def landing(user: User) -> Iterator[str]:
    if _is_only_a_member(user):
        yield reverse("statements")


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    statements = Statement.objects.visible_to(user)
    if user.is_operator:
        is_staff = user.role == Role.STAFF
        yield Link("Billing", "Billing periods", "billing_periods")
        yield Link("Billing", "Statements", "statements")
        if is_staff:
            yield Link(DAILY, "Payments", "payments", rank=40)
        else:
            yield Link("Billing", "Payments", "payments")
            yield Link("Site", "Operator's details", "operator_details")
        yield Link("Billing", "Overdue statements", "overdue", statements.overdue().count(), "overdue")
        prepared = Payout.objects.filter(state=Payout.State.PREPARED).exclude(prepared_by=user)
        yield Link("Billing", "Payouts", "payouts", prepared.count(), "to release")
        yield Link("Billing", "Claimants' accounts", "claimant_accounts")
        yield Link("Billing", "Remittances", "remittances")
        yield Link("Billing", "Periods ahead", "money_ahead")
        return
    only_a_member = _is_only_a_member(user)
    if not only_a_member or Claim.objects.visible_to(user).exists():
        yield Link("Billing", "Money coming", "money_ahead")
        yield Link("Billing", "Your account", "claimant_accounts")
    if not only_a_member or Remittance.objects.visible_to(user).exists():
        yield Link("Billing", "Remittances", "remittances")
    if only_a_member or statements.exists():
        yield Link(DAILY, "Your statements", "statements", statements.unpaid().count(), "to pay", rank=40)
        yield Link("Billing", "Instalments ahead", "instalments_ahead")
        yield Link("Billing", "Your payments", "payments")


@hooks.SEARCH.register
def search(user: User, text: str) -> Iterator[Found]:
    number = text.upper()
    if number.startswith(("ST-", "CN-")):
        statements = Statement.objects.visible_to(user).filter(number__startswith=number)
        for one in statements.select_related("member").order_by("-pk")[:MAX_FOUND]:
            detail = f"{one.member}, {peso(one.amount)}: {one.status.lower()}"
            yield Found(one.number, detail, one.get_absolute_url(), exact=one.number == number)
    for advice in Remittance.objects.visible_to(user).filter(number=number):
        yield Found(
            advice.number, f"Remittance advice, {peso(advice.amount)}", advice.get_absolute_url(), exact=True
        )
    for paid in (
        Payment.objects.visible_to(user).filter(bare=references.bare(text)).order_by("-pk")[:MAX_FOUND]
    ):
        detail = f"Payment of {peso(paid.amount)} towards {paid.statement}: {paid.status.lower()}"
        yield Found(paid.reference, detail, paid.get_absolute_url(), exact=True)


@hooks.DEADLINES.register
def deadlines(user: User) -> Iterator[Due]:
    if user.role == Role.PARTICIPANT:
        for one in Statement.objects.visible_to(user).unpaid().filter(due__gte=clock.today()):
            assert one.due is not None
            detail = f"{peso(one.balance)} is left to pay (BSM 10.4.4)."
            yield Due(f"statement:{one.pk}", one.due, f"Pay {one}", detail, one.get_absolute_url())


@CLAIM_PANELS.register
def claim_panels(user: User, claim: Claim) -> Iterator[Panel]:
    if claim.awards.exists():
        steps = outlook.of_claim(claim)
        owed_back = positions.owed_back(Claim.objects.filter(pk=claim.pk))
        context = {"claim": claim, "steps": steps, "owed_back": owed_back, **outlook.summary(steps)}
        yield Panel("billing/claim_panel.html", context)
