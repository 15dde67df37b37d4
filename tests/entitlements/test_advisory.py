"""From an advisory to a notice, a filed claim, and its confirmation four weeks later."""

from datetime import date

import pytest

from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.deadlines import reminders
from tests.entitlements.files import (
    announce,
    listed,
    load_mot,
    load_prices,
    possible_rows,
    price_rows,
    spans_of,
)
from tests.support.people import clerk_of, web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("announced")]
EVENT = ("2026-06-25 18:50", "2026-06-25 19:10")
FOURTEEN_WORKING_DAYS_ON = date(2026, 7, 15)


@pytest.fixture(scope="module")
def announced(units):
    clerk_of("ALPHA")
    clerk_of("BRAVO")
    announce(*EVENT)


def test_an_advisory_shows_each_unit_of_its_region_with_the_deadline():
    assert [row.unit for row in possible_rows()] == ["COAL_1", "NEW_1", "OIL_1"]
    assert {row.file_by for row in possible_rows()} == {FOURTEEN_WORKING_DAYS_ON}
    assert spans_of(possible_rows()[0]) == ["25 Jun 2026, 18:50–19:10"]
    assert not Entitlement.objects.exists()


def test_the_owner_is_told_and_a_rival_is_not(clerk):
    rival = clerk_of("BRAVO")
    notice = clerk.notices.get()
    assert notice.title == "Possible entitlement: COAL_1, NEW_1 and OIL_1, 25 Jun 2026"
    assert "15 Jul 2026" in notice.body
    assert "Only an advisory announces this event" in web(clerk).get(notice.url).text
    assert not rival.notices.exists()
    assert listed(web(rival).get("/entitlements/")) == []


def test_one_click_files_it_as_unconfirmed(clerk):
    web(clerk).post("/entitlements/file/", {"only": possible_rows().get(unit="OIL_1").key})
    claim = Claim.objects.get()
    assert claim.condition == "AP"
    assert claim.intervals == 5
    assert claim.spans.get().status == "unconfirmed"
    assert [row.unit for row in listed(web(clerk).get("/entitlements/"))] == ["COAL_1", "NEW_1"]


def test_the_owner_is_reminded_before_the_deadline(clerk, travel):
    travel("2026-07-13 08:00")
    reminders.remind()
    assert clerk.notices.filter(title="File for 15 possible intervals under AP by 15 Jul 2026").exists()


def test_prices_that_come_after_the_deadline_confirm_the_claim_and_end_the_doubt(clerk, travel):
    web(clerk).post("/entitlements/file/", {"only": possible_rows().get(unit="OIL_1").key})
    travel("2026-07-23 09:00")
    load_prices(*price_rows("OIL_1", *EVENT, "AP"), *price_rows("OIL_1", *["2026-06-25 19:15"] * 2))
    assert Claim.objects.get().spans.get().status == "confirmed"
    assert not possible_rows().exists()


def test_a_unit_on_the_mot_list_is_warned_of_the_shorter_deadline():
    load_mot("OIL_1", *EVENT)
    rows = Entitlement.with_possible.filter(unit="OIL_1")
    assert {row.condition: row.file_by for row in rows} == {
        "MOT": date(2027, 6, 25),
        "AP": FOURTEEN_WORKING_DAYS_ON,
    }
