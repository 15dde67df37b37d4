"""The operator's real June files, loaded five weeks late."""

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.services.filing import standing_orders
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.conditions import CONDITIONS
from tests.support.data import load
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

pytestmark = [pytest.mark.django_db, pytest.mark.slow, needs_shared]
IEMOP = SHARED / "data/iemop"


def test_a_company_with_a_standing_order_has_every_entitlement_filed_in_time(travel):
    travel("2026-06-14 09:00")
    load(IEMOP / "capacity")
    company = UnitVersion.objects.get(unit="07BIDPP_G01").participant
    standing_orders.give(clerk_of(company.code), CONDITIONS)

    travel("2026-07-30 09:00")
    for folder in ("mot", "mru", "discrepancies", "psm", "prices"):  # So that intervals change condition.
        load(IEMOP / folder)

    def intervals(rows):
        return {(*key, slot) for *key, own in rows for a, b in runs.merge(own) for slot in range(a, b + 1)}

    entitled = intervals(
        Entitlement.objects.filter(participant=company).values_list("unit", "condition", "runs")
    )
    spans = Span.objects.select_related("claim")
    assert intervals((span.unit, span.claim.condition, [span.run]) for span in spans) == entitled
    assert {condition for _, condition, _ in entitled} == {"AP", "PSM", "MRU", "MOT"}
    assert {span.status for span in spans} == {"confirmed"}
    kinds = list(Claim.objects.values_list("condition", "period", "state"))
    assert len(set(kinds)) == len(kinds)
    assert {state for *_, state in kinds} == {"filed"}
    assert not Breach.objects.exists()
