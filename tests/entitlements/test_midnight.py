"""Acts that are sent at 23:59:56 and wait for the write lock until after midnight, while the sweep runs."""

from datetime import date
from decimal import Decimal

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Discrepancy
from addcom.claims.services.filing import discrepancies
from addcom.claims.tasks import sweep
from tests.entitlements.files import UNITS, load_intervention
from tests.support.claims import span
from tests.support.data import load_csv
from tests.support.people import web

WANTED = ("OIL_1", "2026-06-24 10:05", "2026-06-24 11:00")


@pytest.fixture
def units(transactional_db, travel):
    travel("2026-06-25 20:00")
    load_csv(UNITS)


@pytest.fixture
def report(units, clerk):
    """Reported on 25 June, and so to be reconciled by 9 July."""
    return discrepancies.report(clerk, span(*WANTED), Decimal(60), date(2026, 6, 25), "It was left out.")


def test_one_click_on_the_last_night_files_though_the_lock_is_held(across_midnight, units, clerk, travel):
    load_intervention()
    travel("2026-07-15 23:50")
    client = web(clerk)
    across_midnight("2026-07-15", lambda: client.post("/entitlements/file/", {"everything": ""}), sweep)
    assert Claim.objects.get().state == "filed"


def test_a_report_sent_before_midnight_is_in_time_though_the_lock_is_held(
    across_midnight, units, clerk, travel
):
    travel("2026-07-09 23:50")
    client = web(clerk)
    form = {
        **dict(zip(["unit", "first", "last"], WANTED, strict=True)),
        "condition": "MOT",
        "instruction_mw": "60",
        "published_on": "2026-06-25",
        "details": "It was left out.",
    }
    across_midnight("2026-07-09", lambda: client.post("/discrepancies/new/", form), sweep)
    assert Discrepancy.objects.get().reconcile_due == date(2026, 7, 23)


@pytest.mark.parametrize(("act", "status"), [("reconcile", "reconciled"), ("reject", "rejected")])
def test_the_sweep_does_not_overtake_an_answer_sent_before_midnight(
    across_midnight, report, staff, travel, act, status
):
    travel("2026-07-09 23:50")
    client = web(staff)
    form = {"act": act, "reason": "The log says so."}
    across_midnight("2026-07-09", lambda: client.post(report.get_absolute_url(), form), sweep)
    assert Discrepancy.objects.get().status == status
    assert not Breach.objects.exists()
