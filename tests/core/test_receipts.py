"""One time of receipt for each request, and a horizon that stays behind the acts in flight."""

from datetime import datetime

import pytest
from django.http import JsonResponse
from django.urls import path

from addcom.core import clock, files, receipts
from addcom.core.db import writing
from addcom.core.manila import MANILA
from addcom.market import store
from tests.support.people import api, web


def note_the_time(request):
    with writing():
        return JsonResponse({"received": f"{receipts.received_at():%d %X}", "stored": f"{clock.now():%d %X}"})


note_the_time.login_required = False
urlpatterns = [path("api/act", note_the_time)]


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=MANILA)


@pytest.mark.urls(__name__)
def test_an_act_that_waits_across_midnight_keeps_its_time_and_holds_the_horizon(across_midnight, staff):
    client, horizons = api(staff), []

    response = across_midnight(
        "2026-06-15", lambda: client.post("/api/act"), meanwhile=lambda: horizons.append(receipts.horizon())
    )

    assert response.json() == {"received": "15 23:59:56", "stored": "16 00:00:05"}
    assert horizons == [at("2026-06-15 23:59:56")]
    assert receipts.horizon() == at("2026-06-16 00:00:05")


def test_a_stuck_act_holds_the_horizon_for_a_quarter_of_an_hour_only(db, travel):
    with receipts.in_flight.mark(at("2026-06-15 23:59:00")):
        travel("2026-06-16 00:14:00")
        assert receipts.horizon() == at("2026-06-15 23:59:00")
        travel("2026-06-16 00:14:01")
        assert receipts.horizon() == at("2026-06-16 00:14:01")


def test_the_guard_notices_storage_under_the_lock(db, write_lock_faults):
    with writing():
        files.write("documents", b"Made up")

    assert write_lock_faults.pop().startswith("Storage was used under the write lock: core/files.py")


def test_the_guard_notices_a_query_under_the_lock_on_a_reader_opened_before(db, write_lock_faults):
    with store.reading() as reader, writing():
        reader.sql("SELECT 1")

    assert write_lock_faults.pop().startswith("The interval store was used under the write lock")


@pytest.mark.urls(__name__)
def test_the_guard_notices_a_get_that_takes_the_lock(staff, write_lock_faults):
    web(staff).get("/api/act")

    assert write_lock_faults.pop().startswith("A GET took the write lock")
