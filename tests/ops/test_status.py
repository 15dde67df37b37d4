import pytest
from django.core.management import call_command

from addcom.accounts.models import AuditEntry, Notice
from addcom.core import clock, jobs
from addcom.core.errors import Forbidden
from addcom.core.models import Job
from addcom.market.ingest.loading import load_rows
from addcom.ops.monitoring import status, watchdog
from tests.support.people import web

WARNING = "Status: sweep stopped"


def sweep_finishes():
    Job.objects.create(kind="sweep", state="done", finished_at=clock.now())


def failed(kind="tidy"):
    return Job.objects.create(kind=kind, state="failed", attempts=5, error="<b>No space left</b>")


def test_administrators_are_warned_once_a_day_while_the_sweep_is_stopped(admin, staff, travel, mailoutbox):
    travel("2026-07-01 09:00")
    sweep_finishes()
    for time, count in [("01 09:15", 0), ("01 09:16", 1), ("01 23:59", 1), ("02 00:01", 2)]:
        travel(f"2026-07-{time}")
        watchdog.check()
        assert [notice.user for notice in Notice.objects.all()] == [admin] * count
        assert [mail.to for mail in mailoutbox] == [[admin.email]] * count
        assert (WARNING in web(admin).get("/search/").text) == bool(count)
    assert "1 Jul 2026, 09:00" in mailoutbox[0].body and "/status/" in mailoutbox[0].body
    assert "The deadline sweep has stopped" in web(admin).get("/status/").text
    assert WARNING not in web(staff).get("/search/").text
    sweep_finishes()
    assert WARNING not in web(admin).get("/status/").text


def test_a_sweep_that_only_fails_counts_as_stopped(admin):
    Job.objects.create(kind="sweep", state="failed", finished_at=clock.now())
    watchdog.check()
    assert "never run" in Notice.objects.get().body


def test_the_page_says_how_long_the_oldest_job_has_waited(travel, admin):
    for time in ("09:00", "09:10"):
        travel(f"2026-07-01 {time}")
        Job.objects.create(kind="tidy")
    assert "The oldest since 1 Jul 2026, 09:00" in web(admin).get("/status/").text


def test_a_failed_job_is_shown_and_can_be_tried_again(admin):
    job, other, client = failed(), failed(), web(admin)
    for page in ("/status/", "/status/jobs/?state=failed"):
        text = client.get(page).text
        assert "&lt;b&gt;No space left" in text and f"/status/jobs/{job.pk}/retry/" in text
    exported = client.get("/status/jobs/?export=csv").getvalue().decode()
    assert "<b>No space left" in exported and "Try again" not in exported
    assert "Queued 1 job again" in client.post(f"/status/jobs/{job.pk}/retry/", follow=True).text
    assert list(status.failed_jobs()) == [other]
    assert Job.objects.filter(kind="tidy", state="done").count() == 1
    assert AuditEntry.objects.get(action="retry").actor == "admin"
    assert "nothing left" in client.post(f"/status/jobs/{job.pk}/retry/", follow=True).text


def test_trying_all_again_queues_each_job_once(admin, staff):
    for kind in ("tidy", "tidy", "sweep"):
        failed(kind)
    with pytest.raises(Forbidden):
        status.retry(Job.objects.all(), staff)
    assert status.retry(Job.objects.all(), admin) == 3
    assert sorted(job.kind for job in jobs.unfinished()) == ["sweep", "tidy"]


def test_freshness_gives_the_last_trading_day_of_each_kind(db, travel):
    travel("2026-07-01 09:00")
    load_rows("made up", ["unit", "interval_end", "gesq_mwh"], [["U1", "2026-06-26 00:00", "1"]])
    kinds = {kind.label: kind for kind in status.freshness()}
    assert (str(kinds["Generation"].last_day), kinds["Generation"].days_behind) == ("2026-06-25", 6)
    assert (kinds["Contracts"].loaded_at, kinds["Contracts"].last_day) == (None, None)


def test_the_sweep_command_counts_as_a_sweep(admin):
    call_command("sweep")
    assert not status.sweep_has_stopped(status.last_sweep())
