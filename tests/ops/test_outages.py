"""Outages: how they are noticed, recorded and shown, and what a request is told during one."""

from datetime import date, datetime
from ipaddress import ip_network
from unittest import mock
from uuid import uuid4

import pytest
from django.db import OperationalError
from django.http import HttpResponse
from django.test import Client, RequestFactory
from django.urls import include, path
from prometheus_client.parser import text_string_to_metric_families
from psycopg.errors import LockNotAvailable

from addcom.accounts.models import AuditEntry, Notice, Organisation
from addcom.claims.models import Claim
from addcom.config import middleware
from addcom.core import clock, db, files, outages, receipts
from addcom.core.errors import ServiceDown
from addcom.core.manila import MANILA
from addcom.core.models import Job, Outage
from addcom.ops.monitoring import watchdog
from tests.support.people import api, web

LAST_DAY = date(2026, 6, 15)


def at(text):
    return datetime.fromisoformat(f"2026-06-{text}").replace(tzinfo=MANILA)


def on_record():
    return [(outage.cause, outage.started_at, outage.ended_at) for outage in Outage.objects.order_by("pk")]


def lock_taken():
    timeout = OperationalError()
    timeout.__cause__ = LockNotAvailable()
    return mock.patch.object(db, "_begin", side_effect=timeout)


def act(request, then):
    with db.writing():
        Job.objects.create(kind="made up")
    if then == "fail":
        raise ServiceDown("The file could not be stored, so nothing was saved.")
    return HttpResponse("Saved")


urlpatterns = [path("act/<then>/", act), path("", include("addcom.config.urls"))]


@pytest.mark.parametrize(
    ("started", "ended", "covers"),
    [
        ("15 23:00", "16 01:00", True),
        ("10 09:00", "20 09:00", True),
        ("15 23:59:59", "16 00:00:10", True),
        ("15 23:00", "15 23:55", True),
        ("15 23:00", "15 23:54:59", False),
        ("16 00:00", "16 01:00", False),
        ("14 23:00", "15 01:00", False),
    ],
)
def test_an_outage_covers_a_day_if_it_touches_its_last_five_minutes(db, started, ended, covers):
    outage = Outage.objects.create(cause="server", started_at=at(started), ended_at=at(ended))
    first, last = outages.days_ended_by(outage) or (date.max, date.min)
    assert outages.covering(LAST_DAY) == (outage if covers else None)
    assert (first <= LAST_DAY <= last) == covers


def test_a_time_with_no_web_server_is_an_outage_and_the_administrators_are_told(admin, travel):
    for time in ("15 23:29:15", "15 23:30:00", "16 00:20:00", "16 00:20:10"):
        travel(f"2026-06-{time}")
        watchdog.probe()
    assert on_record() == [("server", at("15 23:30"), at("16 00:20"))]
    assert Notice.objects.get(user=admin).title == "An outage covered the end of 15 Jun 2026"
    assert "It covered the deadlines of 15 Jun 2026" in web(admin).get("/status/").text
    assert "50\xa0minutes" in web(admin).get("/status/outages/").text


def test_an_outage_of_the_database_is_stored_afterwards_as_one(db, travel):
    travel("2026-06-15 09:00:00")
    watchdog.probe()
    with lock_taken():
        for time in ("09:00:10", "09:00:40", "09:01:10"):
            travel(f"2026-06-15 {time}")
            watchdog.probe()
        assert web_health() == 503
    travel("2026-06-15 09:01:20")
    watchdog.probe()
    assert on_record() == [("busy", at("15 09:00:10"), at("15 09:01:10"))]
    assert web_health() == 200


def web_health():
    return Client().get("/healthz").status_code


def test_storage_that_is_out_is_shown_and_recorded(admin, travel):
    with mock.patch.object(files, "storage_fault", return_value="The bucket made-up does not exist."):
        for time in ("09:00:00", "09:00:10"):
            travel(f"2026-06-15 {time}")
            watchdog.probe()
        assert "The bucket made-up does not exist." in web(admin).get("/status/").text
    assert on_record() == [("storage", at("15 09:00:00"), at("15 09:00:10"))]


@pytest.mark.urls(__name__)
def test_a_write_without_the_lock_gets_503_and_counts_as_an_outage(travel, staff):
    travel("2026-06-15 23:59:00")
    client = web(staff)
    with lock_taken():
        answer = client.post("/act/answer/")
    watchdog.probe()
    assert answer.status_code == 503
    assert "nothing was saved" in answer.text
    assert outages.covering(LAST_DAY).cause == "busy"


def test_a_form_keeps_what_was_typed_when_the_lock_is_taken(admin):
    client = web(admin)
    typed = {"started_at": "2026-06-15 09:00", "ended_at": "2026-06-15 10:00", "note": "A cut cable"}
    with lock_taken():
        answer = client.post("/status/outages/new/", typed)
    assert answer.status_code == 503
    assert "A cut cable" in answer.text


def test_pages_and_tokens_work_while_the_lock_is_taken(travel, admin):
    travel("2026-06-15 09:00")
    browser, script = web(admin), api(admin)
    travel("2026-06-15 09:05")
    with lock_taken():
        assert browser.get("/status/").status_code == 200
        assert script.get("/api/v1/claims").status_code == 200


@pytest.mark.urls(__name__)
def test_a_failure_after_the_commit_does_not_say_that_nothing_was_saved(staff):
    answer = web(staff).post("/act/fail/")
    assert "nothing was saved" not in answer.text
    assert "may be saved" in answer.text


@pytest.mark.parametrize(
    ("ended", "says"),
    [
        ("15 22:00", "must end after it starts"),
        ("17 00:00", "once it has ended"),
        ("16 01:00", "is on record"),
    ],
)
def test_an_administrator_records_an_outage_that_has_ended(travel, admin, ended, says):
    travel("2026-06-16 09:00")
    typed = {"started_at": "2026-06-15 23:00", "ended_at": f"2026-06-{ended}", "note": "A cut cable"}
    assert says in web(admin).post("/status/outages/new/", typed, follow=True).text
    is_recorded = says == "is on record"
    assert bool(outages.covering(LAST_DAY)) == is_recorded
    assert AuditEntry.objects.filter(action="outage", reason="A cut cable").exists() == is_recorded


@pytest.mark.parametrize(
    ("peer", "stamp", "seconds_earlier"),
    [
        ("10.0.0.7", "t={:.3f}", 180),
        ("::ffff:10.0.0.7", "t={:.3f}", 180),
        ("10.0.1.7", "t={:.3f}", 0),
        ("10.0.0.7", "t={:.3f},t=1", 0),
        ("10.0.0.7", "t=nan", 0),
        ("10.0.0.7", "t=1000000000.000", 0),
        ("10.0.0.7", "t=9999999999.000", 0),
    ],
)
def test_only_a_trusted_proxys_likely_stamp_is_believed(settings, travel, peer, stamp, seconds_earlier):
    settings.STAMPING_PROXIES = [ip_network("10.0.0.0/24")]
    travel("2026-06-16 00:01")
    headers = {"X-Request-Start": stamp.format(at("15 23:58").timestamp())}
    request = RequestFactory().post("/", headers=headers, REMOTE_ADDR=peer)
    received = middleware.time_of_receipt(lambda request: receipts.received_at())(request)
    assert (clock.now() - received).total_seconds() == seconds_earlier


@pytest.mark.parametrize(
    ("time", "is_act", "seconds"), [("15 23:49:59", True, 25), ("15 23:50", True, 45), ("15 23:59", False, 2)]
)
def test_an_act_waits_longer_when_a_second_try_could_be_late(time, is_act, seconds):
    assert middleware.lock_timeout(is_act, at(time)) == seconds


def test_metrics_need_their_token_or_an_administrators(admin, staff, settings):
    assert Client(headers={"Authorization": "Bearer "}).get("/metrics").status_code == 401
    settings.METRICS_TOKEN = "made-up"
    assert Client(headers={"Authorization": "Bearer made-up"}).get("/metrics").status_code == 200
    assert Client(headers={"Authorization": "Bearer other"}).get("/metrics").status_code == 401
    assert api(admin).get("/metrics").status_code == 200
    assert api(staff).get("/metrics").status_code == 401


def scrape(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_metrics_give_the_lag_and_the_last_sweep(travel, admin):
    travel("2026-06-15 09:00")
    Job.objects.create(kind="sweep", state="done", finished_at=clock.now())
    Job.objects.create(kind="tidy")
    travel("2026-06-15 09:02")
    after = scrape(api(admin))
    assert after["addcom_job_lag_seconds",] == 120
    assert after["addcom_jobs", "queued"] == 1
    assert after["addcom_last_sweep_timestamp_seconds",] == at("15 09:00").timestamp()
    assert after["addcom_last_backup_timestamp_seconds",] == 0
    assert after["addcom_service_up", "storage"] == 1


def test_metrics_count_the_deadlines_of_the_next_three_days(travel, admin):
    travel("2026-06-15 09:00")
    owner = Organisation.objects.create(code="MADE_UP")
    for day in (14, 15, 18, 19):
        due = date(2026, 6, day)
        dates = {"rules_day": due, "documents_due": due, "decision_due": due, "due": due}
        times = {"received_at": clock.now(), "opened_at": clock.now()}
        names = {"reference": f"AC-{day}", "condition": "MOT", "filing": uuid4()}
        Claim.objects.create(participant=owner, state="under_review", **names, **dates, **times)
    found = scrape(api(admin))
    assert found["addcom_deadlines_at_risk", "decision"] == 2
    assert found["addcom_deadlines_at_risk", "documents"] == 0
