"""Warnings before the two documents dates, for late joiners, and when something raises."""

from datetime import date
from unittest import mock

import pytest

from addcom.claims.services.deadlines import reminders, rule_changes
from addcom.claims.services.deadlines.reminders import stricter_documents_date
from addcom.claims.services.filing import new_claims
from addcom.claims.services.filing.expiry import run_apart
from addcom.core import jobs
from addcom.market import current
from tests.entitlements.files import announce, load_prices, price_rows
from tests.support.claims import fresh, span
from tests.support.data import load_csv
from tests.support.people import clerk_of, person

pytestmark = pytest.mark.django_db
EVENT = ("2026-06-25 18:50", "2026-06-25 19:10")


@pytest.fixture
def claim(units, clerk):
    """Received on 25 June: 60 calendar days end on 24 August, and 60 business days on 21 September."""
    [filed] = new_claims.file(clerk, [span("OIL_1", *EVENT)])
    return filed


def titles(user):
    return [notice.title for notice in user.notices.filter(key__startswith="due:").order_by("pk")]


def test_a_claimant_is_reminded_before_both_documents_dates(claim, clerk, travel):
    for day in ("2026-08-20", "2026-08-25", "2026-09-18"):
        travel(f"{day} 08:00")
        reminders.remind()
    assert titles(clerk) == [
        f"To be safe, complete {claim} by 24 Aug 2026",
        f"Complete {claim} by 21 Sep 2026",
    ]


def test_there_is_no_stricter_date_once_business_days_are_calendar_days(claim, admin):
    assert stricter_documents_date(claim, current.rulebook()) == date(2026, 8, 24)
    rule_changes.supersede(admin, "business_days", "calendar", date(2026, 1, 1), "Resolution 1")
    assert stricter_documents_date(fresh(claim), current.rulebook()) is None


def test_a_user_invited_two_days_before_a_deadline_is_told_at_once(units, clerk, travel):
    announce(*EVENT)
    travel("2026-07-13 08:00")
    reminders.remind()
    with jobs.inline():
        newcomer = person("newcomer", participant="ALPHA")
    assert titles(newcomer) == ["File for 15 possible intervals under AP by 15 Jul 2026"]
    assert newcomer.notices.filter(title__startswith="Possible entitlement").count() == 1


def test_a_claim_that_raises_costs_no_other_user_a_reminder(claim, travel):
    rival = clerk_of("BRAVO")
    [other] = new_claims.file(rival, [span("FAR_1", *EVENT)])
    travel("2026-09-18 08:00")
    with mock.patch.object(reminders, "stricter_documents_date", side_effect=[ValueError("broken"), None]):
        reminders.remind()
    assert titles(rival) == [f"Complete {other} by 21 Sep 2026"]


def test_a_claim_that_raises_costs_its_owner_no_other_reminder(claim, clerk, travel):
    [other] = new_claims.file(clerk, [span("COAL_1", *EVENT)])
    travel("2026-09-18 08:00")
    with mock.patch.object(reminders, "stricter_documents_date", side_effect=ValueError("broken")):
        reminders.remind()
    assert f"Complete {other} by 21 Sep 2026" in titles(clerk)


def test_a_part_of_the_sweep_that_raises_is_reported_after_the_others_have_run():
    broken, later = mock.Mock(side_effect=ValueError("broken")), mock.Mock(return_value=[])
    with pytest.raises(ValueError, match="broken"):
        run_apart([broken, later])
    assert later.called


def test_a_reminder_that_nobody_acts_on_goes_to_the_manager(units, clerk, travel):
    manager = person("manager", participant="ALPHA")
    manager.memberships.update(manages_users=True)
    announce(*EVENT)
    for day in ("2026-07-08", "2026-07-13"):
        travel(f"{day} 08:00")
        reminders.remind()
    reminder = "for 15 possible intervals under AP by 15 Jul 2026"
    assert titles(clerk) == [f"File {reminder}"] * 2
    assert titles(manager) == [f"File {reminder}", f"Nobody at ALPHA has acted: file {reminder}"]


def test_the_owner_of_a_unit_with_no_region_hears_of_an_intervention_until_its_deadline(units, travel):
    load_csv("unit,participant\nLOST_1,CHARLIE\n")
    owner = clerk_of("CHARLIE")
    announce(*EVENT)
    notice = owner.notices.get()
    assert notice.title == "An event in Visayas may affect you"
    assert "LOST_1 is not known yet. If a unit is there and ran, file by 15 Jul 2026" in notice.body
    for day, count in (("2026-06-26", 1), ("2026-07-14", 2), ("2026-07-16", 2)):
        travel(f"{day} 08:00")
        reminders.remind()
        assert owner.notices.count() == count


@pytest.mark.parametrize(
    ("after", "title"), [("OK", "Too late to claim"), ("AP", "An event whose end is not")]
)
def test_no_notice_invites_a_claim_whose_deadline_has_passed(units, clerk, travel, after, title):
    travel("2026-07-30 09:00")
    load_prices(*price_rows("OIL_1", *EVENT, "AP"), *price_rows("OIL_1", *["2026-06-25 19:15"] * 2, after))
    assert clerk.notices.get().title.startswith(title)
