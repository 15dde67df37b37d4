"""A newer `holidays` package, estimated holidays, and slips in the rules and in events."""

from datetime import date

import pytest

from addcom.claims.models import Entitlement
from addcom.claims.services.deadlines import national_calendar, reminders, rule_changes
from addcom.claims.services.entitlements import open_events
from addcom.claims.services.filing import expiry, new_claims
from addcom.core import jobs
from addcom.core.errors import Invalid, Refusal
from addcom.market import current
from addcom.market.models import Holiday, Issuance, ParameterChange
from addcom.market.rules import calendar
from addcom.market.rules.intervals import parse_slot
from tests.entitlements.files import load_intervention
from tests.support.claims import fresh, span
from tests.support.people import seen, web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]
EVENT = ("2026-06-25 10:05", "2026-06-25 11:00")


@pytest.fixture
def claim(clerk):
    """Received on 25 June, so its documents are due by 21 September."""
    return new_claims.file(clerk, [span("OIL_1", *EVENT)])[0]


@pytest.fixture
def package():
    """The package's holidays of 2026, for a test to change as an upgrade would."""
    yield calendar.national_holidays(2026)
    calendar.national_holidays.cache_clear()


def follow_package():
    with jobs.inline():
        national_calendar.follow_package()


def test_a_holiday_of_a_newer_package_moves_the_deadlines_once(claim, package, admin):
    load_intervention()
    follow_package()
    package[date(2026, 7, 1)] = "A new special day"
    follow_package()
    follow_package()
    assert fresh(claim).documents_due == date(2026, 9, 22)
    assert Entitlement.objects.get().file_by == date(2026, 7, 16)
    assert "adds 1 Jul 2026 (A new special day)" in admin.notices.get().body


def test_a_holiday_that_a_newer_package_drops_shortens_no_running_deadline(claim, package, travel):
    follow_package()
    travel("2026-06-26 09:00")
    del package[date(2026, 8, 21)]
    follow_package()
    assert fresh(claim).documents_due == date(2026, 9, 21)
    assert current.rulebook().deadline("filing_PSM", date(2026, 8, 20)).days[0].number == 1


def test_no_claim_expires_on_its_true_last_day_though_nothing_has_noticed_the_package(claim, package, travel):
    package[date(2026, 7, 1)] = "A new special day"
    travel("2026-09-22 09:00")
    assert expiry.catch_up(claim.pk).state == "filed"


def questions(admin):
    reminders.remind()
    return list(
        admin.notices.filter(key__startswith="confirm:").order_by("pk").values_list("title", flat=True)
    )


def test_an_estimated_holiday_is_asked_about_until_it_is_confirmed(admin, travel):
    travel("2027-01-20 09:00")
    assert questions(admin) == []
    travel("2027-02-10 09:00")
    assert questions(admin) == questions(admin) == ["Confirm the date of Eid al-Fitr"]
    web(admin).post("/holidays/confirm/", {"day": "2027-03-09"})
    travel("2027-03-08 09:00")
    assert len(questions(admin)) == 1
    assert current.rulebook().calendar.why_closed(date(2027, 3, 9)) == "Eid al-Fitr"


def test_an_estimate_that_is_a_day_out_is_moved_in_one_act(admin, travel):
    travel("2027-02-10 09:00")
    rule_changes.move_holiday(admin, date(2027, 3, 9), date(2027, 3, 10))
    closed = current.rulebook().calendar.why_closed
    assert (closed(date(2027, 3, 9)), closed(date(2027, 3, 10))) == ("", "Eid al-Fitr")
    assert questions(admin) == []


def test_a_year_that_is_not_proclaimed_is_asked_about_in_good_time(admin, travel):
    year = calendar.last_proclaimed_year() + 1
    travel(f"{year - 1}-10-15 09:00")
    assert questions(admin) == [f"Confirm the holidays of {year}"]
    web(admin).post("/holidays/confirm/", {"year": year})
    assert national_calendar.questions() == []


def test_make_the_change_saves_only_what_was_previewed(admin):
    client, typhoon = web(admin), {"day": "2026-07-01", "name": "Typhoon"}
    previewed = seen(client.post("/holidays/add/", typhoon))

    other = client.post("/holidays/add/", {**typhoon, "day": "2026-07-02", "confirm": "", **previewed})
    assert "not what you had previewed" in other.text
    assert not Holiday.objects.exists()

    client.post("/holidays/add/", {**typhoon, "confirm": "", **previewed})
    assert Holiday.objects.get().day == date(2026, 7, 1)


def test_a_change_dated_far_ahead_blocks_no_earlier_one_and_each_can_be_withdrawn(claim, admin):
    rule_changes.supersede(admin, "documents", "70", date(2072, 1, 1), "Resolution 1")
    rule_changes.supersede(admin, "documents", "61", date(2026, 6, 1), "Resolution 2")
    assert fresh(claim).documents_due == date(2026, 9, 22)
    for change in ParameterChange.objects.all():
        rule_changes.withdraw_change(admin, change.pk, "A slip.")
    assert fresh(claim).documents_due == date(2026, 9, 21)
    assert current.rulebook().value("documents", date(2073, 1, 1)) == 60


def test_an_issuance_can_be_withdrawn(admin):
    rule_changes.record_issuance(admin, "Order 1", date(2026, 6, 1), None, {"filing_SEC": "20"})
    rule_changes.withdraw_issuance(admin, Issuance.objects.get().pk, "A slip.")
    assert current.rulebook().value("filing_SEC", date(2026, 6, 2)) == 14


def record(staff, first, last):
    with jobs.inline():
        open_events.record(staff, "AP", "VISAYAS", parse_slot(first), parse_slot(last), "Advisory 1")


def test_an_event_cannot_be_recorded_in_the_future(staff):
    with pytest.raises(Invalid, match="has not begun yet"):
        record(staff, "2026-06-25 19:00", "2026-06-26 19:00")


def test_an_event_shorter_than_its_flags_is_refused_and_one_shorter_than_its_record_holds(staff):
    load_intervention()
    with pytest.raises(Refusal, match="would still be Visayas, 25 Jun 2026, 10:05–11:00. The final prices"):
        record(staff, EVENT[0], "2026-06-25 10:30")
    record(staff, EVENT[0], "2026-06-25 12:00")
    record(staff, *EVENT)
    assert current.timeline().events["AP", "VISAYAS"] == [tuple(map(parse_slot, EVENT))]
