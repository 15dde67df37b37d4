import pytest
from django.db.models import F

from addcom import demo
from addcom.billing.models import Amendment, Line, Statement
from addcom.billing.rules import dates
from addcom.billing.services import outlook, payouts, planning
from addcom.claims.models import Claim
from addcom.core import clock


@pytest.mark.slow
def test_the_demo_has_a_recovery_half_collected_a_switch_and_a_payout_to_release(db, travel):
    travel("2026-10-25 20:00")  # A period's last day.
    demo.seed()
    assert Claim.objects.filter(state="settled").exists()
    begun = Claim.objects.filter(state="billing").earliest("pk")
    assert 0.4 < outlook.totals(outlook.of_claim(begun))["Collected"] / begun.amount < 0.6
    plan = planning.plan(dates.last_ended(clock.today()))
    assert plan.billed
    assert Line.objects.exclude(member_then=F("statement__member__code")).exists()
    assert Amendment.objects.filter(credited__gt=0).exists()
    assert payouts.still_due(payouts.waiting())
    assert Statement.objects.overdue().exists()
