"""What the demo's reviewer finds."""

import pytest

from addcom.claims.models import Claim
from addcom.claims.services import findings
from addcom.claims.services.costs.support import Support
from addcom.core import jobs
from addcom.demo import claims, market
from addcom.demo.world import World


@pytest.mark.slow
def test_the_demo_has_a_clean_claim_and_claims_with_findings(db, travel):
    travel("2027-03-26 08:00")
    with jobs.inline():
        world = World()
        market.seed(world)
        claims.seed(world)

    in_review = list(Claim.objects.filter(state="under_review"))
    found = {own.condition: [one.kind for one in findings.checklist(Support(own)).open] for own in in_review}

    assert found == {
        "SEC": [],
        "MRU": ["unproved_cost", "no_benchmark"],
        "PSM": ["reused_invoice", "no_benchmark", "above_benchmark"],
    }
    assert Claim.objects.filter(state="not_confirmed").exists()
