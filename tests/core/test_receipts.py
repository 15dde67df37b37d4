"""One time of receipt for each request, and a horizon that stays behind the acts in flight."""

from datetime import datetime

import pytest
from django.http import JsonResponse
from django.urls import path

from addcom.core import clock, files, receipts
from addcom.core.db import writing
from addcom.core.manila import MANILA
from tests.support.people import api


def note_the_time(request):
    with writing():
        return JsonResponse({"received": f"{receipts.received_at():%d %X}", "stored": f"{clock.now():%d %X}"})


note_the_time.login_required = False
urlpatterns = [path("api/act", note_the_time)]


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=MANILA)


@pytest.mark.urls(__name__)
def test_an_act_that_waits_across_midnight_keeps_its_time_and_is_ahead_of_the_sweep(across_midnight, staff):
    client, horizons = api(staff), []

    response = across_midnight(
        "2026-06-15", lambda: client.post("/api/act"), meanwhile=lambda: horizons.append(receipts.horizon())
    )

    assert response.json() == {"received": "15 23:59:56", "stored": "16 00:00:05"}
    assert horizons == [at("2026-06-15 23:45:05")]
    with receipts.up_to_now():
        assert receipts.horizon() == at("2026-06-16 00:00:05")


def test_an_act_is_never_received_before_the_horizon(travel):
    travel("2026-06-16 00:20")
    with receipts.receiving(at("2026-06-15 23:59"), waited=21 * 60):
        assert at("2026-06-16 00:05") <= receipts.received_at() < at("2026-06-16 00:06")


def test_the_guard_notices_storage_under_the_lock(db, write_lock_faults):
    with writing():
        files.write("documents", b"Made up")

    assert write_lock_faults.pop().startswith("Storage was used under the write lock: core/files.py")
