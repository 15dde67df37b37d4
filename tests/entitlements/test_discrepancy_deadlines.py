"""A discrepancy's two deadlines bind by the time of receipt."""

from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Discrepancy, Entitlement
from addcom.claims.services.filing import discrepancies
from addcom.core.errors import Refusal
from addcom.market.models import Import
from tests.support.claims import span
from tests.support.people import web

pytestmark = pytest.mark.django_db
WANTED = ("OIL_1", "2026-06-24 10:05", "2026-06-24 11:00")


@pytest.fixture
def report(units, clerk):
    """Reported on 25 June, and so to be reconciled by 9 July."""
    return discrepancies.report(clerk, span(*WANTED), Decimal(60), date(2026, 6, 25), "It was left out.")


def test_an_answer_one_second_late_is_refused_with_no_sweep(report, staff, travel):
    travel("2026-07-10 00:00")
    with pytest.raises(Refusal, match="not reconciled in time"):
        discrepancies.act(staff, report.pk, "reconcile", "The log says so.")
    assert Breach.objects.get().step == "Reconciling"
    assert not Entitlement.objects.exists()


def test_its_page_shows_it_overdue_and_stores_nothing(report, clerk, travel):
    travel("2026-07-10 00:00")
    assert list(web(clerk).get(report.get_absolute_url()).context["acts"]) == ["dispute"]
    assert Discrepancy.objects.get().status == "reported"


def test_a_rejection_that_lands_first_leaves_no_validated_rows(report, staff):
    load_rows = discrepancies.ingest.load_rows

    def reject_first(*arguments, **options):
        discrepancies.act(staff, report.pk, "reject", "The log has no such instruction.")
        return load_rows(*arguments, **options)

    with mock.patch.object(discrepancies.ingest, "load_rows", reject_first), pytest.raises(Refusal):
        discrepancies.act(staff, report.pk, "reconcile", "The log says so.")
    assert not Import.objects.filter(table="dispatch").exists()
