"""Every deadline at its last second and the next, in two server zones, with and without a sweep."""

import threading
import time
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.db import connection
from django.urls import reverse

from addcom.accounts import audit
from addcom.breaches.models import Breach
from addcom.claims import tasks
from addcom.claims.services.costs.support import Support
from addcom.claims.services.deadlines import reminders
from addcom.claims.services.filing import discrepancies, documents
from addcom.claims.services.workflow import actions, casework
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import MANILA, stamp
from tests.support.claims import (
    BRAVOS_DAM,
    CAPPED,
    CASES,
    CONSTRAINED_ON,
    INTERVENTION,
    MUST_RUN,
    RAISED_IN_JUNE,
    TWO_UNITS_RAISED,
    approve,
    complete,
    file_case,
    fresh,
    load_market,
    pdf_file,
    span,
    submitted_case,
)
from tests.support.people import clerk_of, person, web

MISSED = span("OIL_1", "2026-05-28 10:00", "2026-05-28 10:10")


def succeeds(act, *arguments):
    try:
        act(*arguments)
    except Refusal:
        return False
    return True


def each_deadline(travel, clerk, staff):
    """Yields (last day, an act that says whether it was in time), having set the scene for each."""
    for case, last_day in [
        (CONSTRAINED_ON, "2026-06-16"),
        (INTERVENTION, "2026-06-17"),
        (MUST_RUN, "2027-05-26"),
    ]:
        yield last_day, lambda case=case: file_case(case).state == "filed"
    travel("2026-06-01 09:00")
    empty = file_case(RAISED_IN_JUNE)
    yield "2026-08-26", lambda: not documents.upload(clerk, empty.pk, "invoices", [pdf_file()])[0].late
    yield (
        "2026-08-26",
        lambda: not Support(complete(empty)).unstated,
    )
    travel("2026-06-01 09:00")
    ready = complete(file_case(BRAVOS_DAM))
    yield "2026-08-26", lambda: succeeds(actions.submit, clerk_of("BRAVO"), ready.pk)
    yield "2026-08-26", lambda: succeeds(actions.send_back, staff, ready.pk, "Unsigned.")
    raised = submitted_case(travel, TWO_UNITS_RAISED)
    yield "2026-06-23", lambda: succeeds(approve, raised)
    capped = submitted_case(travel, CAPPED)
    yield "2026-07-15", lambda: succeeds(actions.disapprove, staff, capped.pk, "No proof.")
    travel("2026-06-01 09:00")
    report = discrepancies.report(
        clerk, MISSED._replace(unit="BIG_1"), Decimal(1), date(2026, 5, 29), "Missed."
    )
    yield "2026-06-15", lambda: succeeds(discrepancies.act, staff, report.pk, "reconcile", "Agreed.")
    yield (
        "2026-06-12",
        lambda: succeeds(discrepancies.report, clerk, MISSED, Decimal(1), date(2026, 5, 29), "Missed."),
    )


@pytest.fixture(params=["UTC", pytest.param("America/Los_Angeles", marks=pytest.mark.thorough)])
def server_zone(request, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("swept", [False, True], ids=["unswept", "swept"])
@pytest.mark.parametrize("seconds_late", [0, 1], ids=["23:59:59", "00:00:00"])
def test_every_deadline_binds_in_the_act(market, server_zone, travel, clerk, staff, swept, seconds_late):
    outcomes = []
    for last_day, in_time in each_deadline(travel, clerk, staff):
        travel(datetime.fromisoformat(f"{last_day} 23:59:59") + timedelta(seconds=seconds_late))
        assert datetime.now().hour not in (23, 0)  # The server's own clock is far from midnight.
        if swept:
            with receipts.up_to_now():
                tasks.sweep()
        outcomes.append(in_time())
    assert outcomes == [not seconds_late] * 11


def test_the_sweep_catches_up_and_dates_each_outcome_at_its_deadline(market, travel, staff):
    empty, ready = file_case(RAISED_IN_JUNE), complete(file_case(TWO_UNITS_RAISED))
    casework.assign(staff, ready.pk, staff)
    travel("2026-10-20 09:00")
    call_command("sweep")
    call_command("sweep")

    def outcomes(claim):
        return [(entry.action, stamp(entry.at)) for entry in audit.history(claim, staff).filter(actor="")]

    assert outcomes(empty) == [("lapse", "2026-08-26 23:59")]
    # 14 working days from 26 August, with National Heroes Day on the 31st.
    assert outcomes(ready) == [("submit", "2026-08-26 23:59"), ("deem_disapproved", "2026-09-16 23:59")]
    missed = Breach.objects.get(party="operator")
    assert (missed.clause, missed.due, missed.holder) == ("BSM 10.2.4 a", date(2026, 9, 16), "staff")
    assert missed.amount == Decimal(TWO_UNITS_RAISED["expected"]["amount"])
    assert Breach.objects.get(step="Documents").amount is None


def test_a_late_document_does_not_save_a_claim(market, travel, clerk):
    claim = file_case(TWO_UNITS_RAISED)
    travel("2026-08-27 00:15")
    [document] = documents.upload(clerk, claim.pk, "invoices", [pdf_file()])
    assert (document.why_unused, fresh(claim).state) == ("Late", "lapsed")


def test_a_refused_late_decision_says_when_it_was_due(market, travel, staff):
    claim = submitted_case(travel)
    travel("2026-06-24 00:15")
    with pytest.raises(Refusal, match="deemed disapproved, because its decision period ended on 23 Jun 2026"):
        approve(claim)
    assert fresh(claim).decided_at == datetime(2026, 6, 23, 23, 59, 59, 999999, MANILA)


@pytest.mark.thorough
def test_two_sweeps_at_once_record_each_outcome_once(transactional_db, travel):
    travel("2026-06-01 09:00")
    load_market()
    claims = [submitted_case(travel, case) for case in CASES[:4]]
    travel("2026-08-01 09:00")
    start, errors = threading.Barrier(2), []

    def sweep():
        start.wait()
        try:
            tasks.sweep()
        except Exception as error:
            errors.append(error)
        connection.close()

    threads = [threading.Thread(target=sweep) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    staff = person("staff", "staff")
    assert errors == []
    assert [audit.history(claim, staff).filter(action="deem_disapproved").count() for claim in claims] == [
        1
    ] * 4
    assert Breach.objects.filter(party="operator").count() == 4


def test_intervals_filed_late_enter_the_register_once(market, travel):
    file_case(CAPPED)
    travel("2026-06-17 00:00")
    file_case(CONSTRAINED_ON)
    tasks.sweep()
    assert Breach.objects.get().step == "Filing"


def warned_on(user, travel, first, days, title):
    found = []
    for day in (first + timedelta(days=n) for n in range(days)):
        travel(f"{day} 08:00")
        before = user.notices.filter(title__startswith=title).count()
        reminders.remind()
        reminders.remind()
        found += [str(day)] * (user.notices.filter(title__startswith=title).count() - before)
    return found


def test_staff_are_warned_5_2_and_1_working_days_ahead_once_each(market, travel, staff):
    submitted_case(travel)
    assert warned_on(staff, travel, date(2026, 6, 10), 16, "Decide") == [
        "2026-06-16",
        "2026-06-19",
        "2026-06-22",
    ]


def test_a_one_year_deadline_is_also_announced_30_days_ahead(market, travel):
    days = warned_on(
        clerk_of("BRAVO"), travel, date(2027, 4, 23), 35, "File for 6 intervals under MOT by 25 May"
    )
    assert days == ["2027-04-25", "2027-05-18", "2027-05-21", "2027-05-24"]


def test_a_deadline_on_a_page_opens_to_its_days_and_clause(market, clerk):
    page = web(clerk).get(file_case(TWO_UNITS_RAISED).get_absolute_url()).content.decode()
    assert all(text in page for text in ("BSM 10.2.2", "Skipped: Independence Day", "Day 60", "26 Aug 2026"))
    assert "Holidays skipped: Independence Day, 12 Jun; Ninoy Aquino Day, 21 Aug." in page
    counted = (
        web(clerk).get("/rules/deadline/", {"rule": "filing_AP", "start": "2026-05-26"}).content.decode()
    )
    assert "On time until 24:00 on 17 Jun 2026" in counted


def test_the_audit_trail_links_to_what_an_entry_is_about(market, admin):
    claim = file_case(TWO_UNITS_RAISED)
    assert (
        f'<a href="{claim.get_absolute_url()}">{claim.reference}</a>'
        in web(admin).get(reverse("audit_trail")).text
    )


def test_the_audit_trail_names_a_setting_in_words(admin):
    with writing():
        audit.record(admin, "market_operator", "change", "Set the details.")
    assert "<div>Market operator</div>" in web(admin).get(reverse("audit_trail")).text
