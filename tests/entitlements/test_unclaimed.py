"""Dismissing an entitlement, and the report of what went unclaimed."""

from datetime import date

import pytest

from addcom.breaches import services as breaches
from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.deadlines import reminders, rule_changes
from addcom.claims.tasks import sweep
from tests.entitlements.files import listed, load_intervention, load_mot, load_prices, price_rows
from tests.support.people import clerk_of, web

pytestmark = pytest.mark.django_db
HOUR = ("2026-06-25 10:05", "2026-06-25 11:00")


@pytest.fixture(scope="module")
def entitlement(units):
    load_intervention()
    return Entitlement.objects.get()


def dismiss(user, row):
    return web(user).post("/entitlements/dismiss/", {"key": row.key})


def shown(user, query=""):
    return listed(web(user).get(f"/entitlements/?{query}"))


def test_dismissing_ends_the_reminders_and_restoring_brings_them_back(entitlement, clerk, travel):
    dismiss(clerk, entitlement)
    travel("2026-07-14 08:00")
    reminders.remind()
    assert shown(clerk) == []
    assert not clerk.notices.filter(title__startswith="File for").exists()

    web(clerk).post("/entitlements/restore/", {"key": entitlement.key})
    reminders.remind()
    assert shown(clerk) == [entitlement]
    assert clerk.notices.filter(title__startswith="File for").count() == 1


def test_what_was_dismissed_can_still_be_filed(entitlement, clerk):
    dismiss(clerk, entitlement)
    web(clerk).post("/entitlements/file/", {"everything": ""})
    assert not Claim.objects.exists()
    web(clerk).post("/entitlements/file/", {"everything": "", "query": "show=dismissed"})
    assert Claim.objects.get().intervals == 12


def test_a_rival_dismisses_nothing(entitlement):
    dismiss(clerk_of("BRAVO"), entitlement)
    assert not Entitlement.objects.get().dismissed


def test_a_dismissal_outlasts_new_data_but_not_new_intervals(entitlement, clerk):
    dismiss(clerk, entitlement)
    load_mot("OIL_1", *HOUR)
    assert shown(clerk) == []
    load_prices(*price_rows("OIL_1", *["2026-06-25 10:00"] * 2, "AP"))
    assert len(shown(clerk)) == 1


def test_not_claiming_is_no_breach_but_a_line_of_the_report(entitlement, clerk, admin, travel):
    web(clerk).post("/entitlements/costs/", {"cost": "18000"})
    travel("2026-07-16 00:15")
    assert sweep() == ["ALPHA filed no claim in time for 12 intervals under AP."]
    assert sweep() == []
    assert not Breach.objects.exists()
    [line] = listed(web(admin).get("/unclaimed/"))
    assert line.participant == "ALPHA"
    assert line.total.mwh == 60
    assert line.total.amount == 780_000
    assert "780000.00" in web(admin).get("/unclaimed/?export=csv").getvalue().decode()
    assert listed(web(clerk_of("BRAVO")).get("/unclaimed/")) == []


def test_a_holiday_takes_a_line_off_the_report_and_it_returns_once(entitlement, admin, travel):
    travel("2026-07-16 08:00")
    sweep()
    rule_changes.add_holiday(admin, date(2026, 7, 1), "Typhoon")
    assert listed(web(admin).get("/unclaimed/")) == []
    travel("2026-07-17 08:00")
    sweep()
    [line] = listed(web(admin).get("/unclaimed/"))
    assert line.total.intervals == 12


def test_an_earlier_never_filed_entry_leaves_the_register_and_keeps_its_notes(admin):
    entry = breaches.record("unfiled:1", party="claimant", step="Never filed", due=date(2026, 7, 15))
    breaches.annotate(admin, entry, "They ran at a profit.")
    client = web(admin)
    assert listed(client.get("/breaches/?status=all")) == []
    assert "/unclaimed/earlier/" in client.get("/unclaimed/").text
    assert listed(client.get("/unclaimed/earlier/")) == [entry]
    assert "They ran at a profit." in client.get(entry.get_absolute_url()).text
