"""From the advisories' file to provisional events, and what staff do with them."""

import io

import pytest
from django.core.management import call_command
from django.urls import reverse

from addcom.accounts.models import Notice
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.market import current
from addcom.market.events import reviews
from addcom.market.ingest import withdraw
from addcom.market.models import Advisory, AdvisoryEvent, RecordedEvent
from addcom.market.rules.events import Timeline, remaining
from addcom.market.rules.intervals import parse_slot, trading_day
from tests.support.data import load, load_csv
from tests.support.paths import SHARED, needs_shared
from tests.support.people import web

pytestmark = pytest.mark.django_db
HEADER = "RUN_TIME,ADV_ID,ADV_SDATE,ADV_TRAN_TYPE,ADV_TEXT_MESSAGE,"
START = "6/10/2026 11:54:00 PM,V235400,,0,Market Intervention for Visayas, starting interval 2350H.,"
LIFT = "6/11/2026 12:17:00 AM,V001700,,0,Market operations in Visayas resumed starting interval 0015H.,"
VAGUE = '6/10/2026 9:00:00 AM,L090000,,0,"Market Intervention" in Luzon, details to follow,'
WHOLE = "AP,VISAYAS,2026-06-10 23:50,2026-06-11 00:10"
PRICES = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n"


@pytest.fixture(autouse=True)
def two_days_later(travel):
    travel("2026-06-12 09:00")


def advise(*rows):
    return load_csv("\r\n".join([HEADER, *rows, "EOF", ""]).encode("cp1252"), "advisories.csv")


def listed():
    printed = io.StringIO()
    call_command("events", stdout=printed, stderr=io.StringIO())
    header, *rows = printed.getvalue().splitlines()
    assert header == "condition,region,first_interval,last_interval,source"
    return rows


@pytest.fixture
def event(staff):
    advise(LIFT, START)
    return AdvisoryEvent.objects.get()


@needs_shared
@pytest.mark.slow
def test_the_real_files_give_the_five_events_and_leave_staff_nothing_to_read(travel):
    travel("2026-07-23 09:00")
    for path in sorted((SHARED / "data" / "advisories").iterdir(), reverse=True):
        load(path)
    assert listed() == [
        "AP,LUZON,2026-05-13 14:50,2026-05-14 00:45,advisory",
        "AP,VISAYAS,2026-05-13 15:50,2026-05-13 21:45,advisory",
        "AP,VISAYAS,2026-05-14 15:15,2026-05-14 21:55,advisory",
        "AP,LUZON,2026-05-14 15:25,2026-05-14 23:55,advisory",
        "AP,VISAYAS,2026-06-25 18:50,2026-06-25 19:10,advisory",
    ]
    assert not Advisory.objects.for_staff().exists()


def test_an_end_that_is_loaded_before_its_start_waits_for_it_and_can_be_withdrawn(staff):
    second_day = advise(LIFT)
    assert listed() == []
    assert Advisory.objects.for_staff().count() == 1
    advise(START)
    assert listed() == [f"{WHOLE},advisory"]
    assert Advisory.objects.for_staff().count() == 0
    withdraw(second_day, staff, "The wrong file")
    assert listed() == ["AP,VISAYAS,2026-06-10 23:50,,advisory"]


def test_a_days_file_that_has_grown_repeats_no_event_and_no_notice(staff):
    advise(START)
    advise("6/10/2026 11:58:00 PM,V235800,,0,Line 2 restored at 2357H (14.4°N),", START)
    assert AdvisoryEvent.objects.get().messages.count() == 1
    assert Notice.objects.filter(user=staff, title__contains="announced 1 intervention").count() == 1


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}\n{LIFT}\n{START.replace(' starting', chr(10) + 'starting')}\nEOF".encode(),
        f"{HEADER}\n{LIFT}\nEOF\n{HEADER}\n{START}\nEOF".encode("utf-8-sig"),
        f"{HEADER}\r\n{LIFT}\r\n{START}\r\n".replace(",", "\t").encode("utf-16"),
        f"Advisories of June,,,,\n\n{HEADER}\n{LIFT}\n{START}\nEOF".encode(),
    ],
    ids=["a message over two lines", "two files joined", "saved as Unicode text", "under a title"],
)
def test_the_file_is_read_however_it_was_saved(content):
    load_csv(content)
    assert listed() == [f"{WHOLE},advisory"]


def test_a_message_that_cannot_be_read_is_put_before_staff_until_they_deal_with_it(staff):
    advise(VAGUE)
    client = web(staff)
    assert listed() == []
    assert Notice.objects.get(user=staff).url == reverse("advisories")
    assert "in Luzon, details to follow" in client.get(reverse("advisories")).text
    client.post(reverse("advisory_read", args=[Advisory.objects.get().pk]))
    advise(START, VAGUE)
    assert "details to follow" not in client.get(reverse("advisories")).text


def test_a_provisional_event_is_in_no_timeline_until_it_is_confirmed(event, staff):
    client = web(staff)
    assert current.timeline().events == {}
    assert "resumed starting interval 0015H" in client.get(reverse("advisories")).text
    assert "Provisional" in client.get(reverse("events")).text
    client.post(reverse("advisory_confirm", args=[event.pk]), {"seen": event.last})
    assert listed() == [f"{WHOLE},recorded"]
    assert "Confirmed" in client.get(reverse("advisories"), {"show": "all"}).text
    withdraw(AdvisoryEvent.objects.get().review.recorded, staff, "Too soon")
    assert listed() == [f"{WHOLE},advisory"]


def test_a_confirmation_of_what_a_newer_message_has_changed_is_refused(event, staff):
    advise("6/11/2026 12:30:00 AM,V003000,,0,Correction: Visayas market resumed starting interval 0025H.,")
    with pytest.raises(Refusal, match="has changed this event"):
        reviews.confirm(event, staff)
    sent = web(staff).post(reverse("advisory_confirm", args=[event.pk]), {"seen": event.last})
    assert sent.status_code == 409
    assert not RecordedEvent.objects.exists()


def test_confirming_cannot_override_final_prices_by_a_slip(event, staff):
    load_csv(f"{PRICES}2026-06-10 23:50,VISAYAS,U,OK,1,1\n2026-06-10 23:55,VISAYAS,U,AP,1,1\n")
    assert listed() == [
        "AP,VISAYAS,2026-06-10 23:55,,prices",
        "AP,VISAYAS,2026-06-11 00:00,2026-06-11 00:10,advisory",
    ]
    with pytest.raises(Refusal, match="not administered in Visayas, 10 Jun 2026, 23:50"):
        reviews.confirm(event, staff)


def test_a_correction_replaces_the_announced_event_whole(event, staff):
    typed = {"region": "LUZON", "first": "2026-06-10T23:55", "last": "2026-06-11T00:05", "reason": "Report 7"}
    web(staff).post(reverse("advisory_correct", args=[event.pk]), typed)
    assert listed() == ["AP,LUZON,2026-06-10 23:55,2026-06-11 00:05,recorded"]


def test_an_end_in_the_future_is_refused(event, staff):
    with pytest.raises(Invalid, match="has not begun"):
        reviews.correct(event, staff, "VISAYAS", event.first, parse_slot("2026-07-11 00:10"), "A slip")


def test_a_corrected_start_lasts_when_the_lifting_comes(staff):
    advise(START)
    reviews.correct(
        AdvisoryEvent.objects.get(), staff, "VISAYAS", parse_slot("2026-06-10 23:40"), None, "A call"
    )
    assert listed() == ["AP,VISAYAS,2026-06-10 23:40,,advisory"]
    advise(LIFT)
    reviews.confirm(AdvisoryEvent.objects.get(), staff)
    assert listed() == ["AP,VISAYAS,2026-06-10 23:40,2026-06-11 00:10,recorded"]


def test_a_dismissal_outlasts_later_files_and_can_be_undone(event, staff, admin):
    with pytest.raises(Forbidden):
        reviews.dismiss(event, admin, "It was a drill")
    reviews.dismiss(event, staff, "It was a drill")
    advise(START, VAGUE)
    assert listed() == []
    reviews.restore(AdvisoryEvent.objects.get(), staff)
    assert listed() == [f"{WHOLE},advisory"]


FIRST = parse_slot("2026-06-10 00:05")
THREE_DAYS = [(FIRST, FIRST + 3 * 288 - 1)]


def left(last, *, marks="?" * 288, recorded=(), now=FIRST + 9999):
    known = Timeline([("LUZON", trading_day(FIRST), marks)], [("AP", "LUZON", *run) for run in recorded])
    found = remaining([("LUZON", FIRST + 10, last)], known, THREE_DAYS, now)
    return [(event.first - FIRST, event.through - FIRST) for event in found]


def test_an_open_event_reaches_to_now_but_not_past_the_loaded_advisories():
    assert left(None, now=FIRST + 50) == [(10, 50)]
    assert left(None) == [(10, 863)]


def test_prices_end_an_open_event_unless_they_show_it_going_on():
    assert left(None, marks="-" * 10 + "A" * 20 + "-" * 258) == []
    assert left(None, marks="-" * 10 + "A" * 278) == [(288, 863)]


def test_a_recorded_event_replaces_a_provisional_one_but_for_a_day_or_more():
    assert left(FIRST + 40, recorded=[(FIRST + 12, FIRST + 30)]) == []
    assert left(None, recorded=[(FIRST + 12, FIRST + 30)]) == []
    assert left(FIRST + 700, recorded=[(FIRST + 12, FIRST + 30)]) == [(31, 700)]
