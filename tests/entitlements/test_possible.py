"""Possible entitlements: from an open event, from a recorded event with no prices, and under the cap."""

from datetime import date

import pytest

from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.entitlements import open_events
from addcom.claims.services.filing import new_data
from addcom.core import jobs
from tests.entitlements.files import (
    announce,
    listed,
    load_event,
    load_intervention,
    load_mot,
    load_prices,
    possible_rows,
    price_rows,
    spans_of,
)
from tests.support.data import load_csv
from tests.support.people import api, web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]
EVENT = ("2026-06-25 18:50", "2026-06-25 19:10")


def test_an_open_event_grows_with_the_clock_and_is_announced_once(clerk, travel):
    announce("2026-06-25 19:50")
    travel("2026-06-25 21:00")
    with jobs.inline():
        new_data.keep_up()
    row = possible_rows().get(unit="OIL_1")
    assert spans_of(row) == ["25 Jun 2026, 19:50–21:05"]
    assert row.is_open
    assert clerk.notices.count() == 1


def test_filing_an_open_event_takes_only_the_intervals_that_have_ended(clerk):
    announce("2026-06-25 19:50")
    web(clerk).post("/entitlements/file/", {"only": possible_rows().get(unit="OIL_1").key})
    assert Claim.objects.get().spans.get().when == "25 Jun 2026, 19:50–20:00"


def test_an_event_that_is_still_to_come_cannot_be_filed_yet(clerk):
    announce("2026-06-25 20:10")
    page = web(clerk).post("/entitlements/file/", {"everything": ""}, follow=True)
    assert "once it has ended" in page.text
    assert not Claim.objects.exists()


def test_an_event_that_ends_the_next_day_moves_the_deadline_of_its_first(travel):
    announce("2026-06-25 19:50")
    travel("2026-06-26 09:00")
    announce("2026-06-25 19:50", "2026-06-26 00:45")
    assert {row.file_by for row in possible_rows()} == {date(2026, 7, 16)}


def test_a_recorded_event_with_no_prices_is_possible_but_for_units_on_a_list():
    load_mot("OIL_1", *EVENT)
    load_event("AP", *EVENT)
    assert [(row.unit, row.doubt) for row in possible_rows()] == [
        ("COAL_1", "no_prices"),
        ("NEW_1", "no_prices"),
    ]
    assert Entitlement.objects.get().condition == "AP"


def test_a_recorded_cap_with_no_prices_leaves_out_a_unit_that_cannot_qualify():
    load_event("SEC", *EVENT)
    assert [row.unit for row in possible_rows()] == ["NEW_1", "OIL_1"]


@pytest.fixture
def capped():
    rows = [row for unit in ("OIL_1", "COAL_1", "NEW_1") for row in price_rows(unit, *EVENT, "SEC")]
    load_prices(*rows, *price_rows("OIL_1", *["2026-06-25 19:15"] * 2))


def test_under_the_cap_a_dispatched_unit_of_unknown_technology_is_possible(capped, clerk):
    [item] = api(clerk).get("/api/v1/entitlements?possible=true").json()["items"]
    assert item["unit"] == "NEW_1"
    assert item["file_by"] == "2026-07-15"
    assert "technology is not known" in item["reason"]
    assert Entitlement.objects.get().unit == "OIL_1"


@pytest.mark.parametrize(("technology", "entitled"), [("oil", True), ("hydro", False)])
def test_its_technology_settles_it(capped, technology, entitled):
    load_csv(f"unit,technology\nNEW_1,{technology}\n")
    assert not possible_rows().exists()
    assert Entitlement.objects.filter(unit="NEW_1").exists() == entitled


def test_one_open_event_counts_once_though_its_units_ran_at_different_times():
    load_prices(
        *price_rows("OIL_1", "2026-06-25 18:00", "2026-06-25 18:10", "AP"),
        *price_rows("OIL_1", "2026-06-25 18:15", "2026-06-25 18:30", "AP", mw=0),
        *price_rows("COAL_1", "2026-06-25 18:25", "2026-06-25 18:30", "AP"),
    )
    [event] = open_events.open_events()
    assert event.when == "25 Jun 2026, 18:00–18:30"
    assert event.intervals == 5


def test_a_dismissed_possibility_comes_back_once_the_prices_confirm_it(clerk):
    announce("2026-06-25 10:05", "2026-06-25 11:00")
    web(clerk).post("/entitlements/dismiss/", {"everything": ""})
    assert listed(web(clerk).get("/entitlements/")) == []
    load_intervention()
    assert [row.unit for row in listed(web(clerk).get("/entitlements/"))] == ["OIL_1"]
