"""A real site whose processes and services freeze (SIGSTOP) or stop, and then come back.

The limits on time here only tell a bounded wait from an endless one.
"""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from addcom.ops.serving.web_server import THREADS
from tests.support.live_market import FILING, INPUTS, OTHER_FILING, RECEIVED, LiveMarket
from tests.support.servers import eventually

BOUNDED = 30
STARTING_A_JOB = 'UPDATE "core_job"'  # A worker runs it under the write lock.
HOLD_THE_LOCK = """
import time
from pathlib import Path
from addcom.core.db import writing
from addcom.core.models import Job
with writing():
    Path("holding").touch()
    while not Path("let-go").exists():
        Job.objects.exists()
        time.sleep(0.1)
"""


def timed(call, *arguments, **options):
    started = time.monotonic()
    result = call(*arguments, **options)
    return result, time.monotonic() - started


def file(market, filing=FILING):
    return market.call(market.clerk, "POST", "claims", json=filing)


def outages(site, cause):
    return site.count(f"core_outage WHERE cause = '{cause}'")


@pytest.mark.postgresql
def test_a_worker_frozen_under_the_write_lock_is_cut_off_and_the_job_is_run_later(live_market, site):
    site.serve_web()
    first = live_market.file()
    holder = site.freeze_after(STARTING_A_JOB, "worker")

    assert live_market.call(live_market.clerk, "GET", "claims").status_code == 200
    answer, seconds = timed(file, live_market, OTHER_FILING)
    assert answer.status_code == 201
    assert seconds < BOUNDED

    os.kill(holder, signal.SIGCONT)
    site.start("beat")
    live_market.calculated(first)
    assert site.count("claims_claim") == 2
    site.run("verify")


def test_filing_goes_on_while_a_worker_is_frozen_in_a_job(live_market, site):
    site.serve_web()
    first = live_market.file()
    holder = site.freeze_after('SELECT "claims_claim"', "worker")

    answer, seconds = timed(file, live_market, OTHER_FILING)
    assert answer.status_code == 201
    assert seconds < BOUNDED

    os.kill(holder, signal.SIGCONT)
    live_market.calculated(first)


def test_a_crowd_that_waits_for_the_lock_keeps_its_time_or_gets_503_and_an_outage(live_market, site):
    site.env["ADDCOM_WEB_PROCESSES"] = "1"
    site.serve_web()
    holder = site.start("shell", "--no-imports", "--command", HOLD_THE_LOCK)
    eventually((site.folder / "holding").exists)

    with ThreadPoolExecutor(THREADS + 1) as crowd:
        refused = [crowd.submit(timed, file, live_market, OTHER_FILING) for _ in range(THREADS)]
        time.sleep(15)
        sent, last = site.now(), crowd.submit(file, live_market)  # It finds every thread taken.
        for answer, seconds in (each.result() for each in refused):
            assert answer.status_code == 503
            assert "Try again" in answer.json()["detail"]
            assert answer.headers["Retry-After"] == "15"
            assert seconds < 2 * BOUNDED
        (site.folder / "let-go").touch()

    assert holder.wait(60) == 0, "a holder that is at work is not cut off"
    assert last.result().status_code == 201
    assert float(site.python(RECEIVED)) == pytest.approx(sent, abs=3)
    eventually(lambda: outages(site, "busy") == 1)


@pytest.mark.s3
def test_filing_goes_on_without_the_bucket_and_the_rest_catches_up(site):
    s3 = site.start_s3()
    assert "no issues" in site.run("check", "--deploy", "--tag", "services")
    assert "bucket gone does not exist" in site.attempt("check", "--deploy", ADDCOM_S3_BUCKET="gone").stderr
    assert "Check the keys" in site.attempt("check", "--deploy", AWS_SECRET_ACCESS_KEY="wrong").stderr
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve()
    first = market.file()
    market.calculated(first)
    assert market.upload(first).ok
    for cached in site.folder.glob("*/scratch/segment-cache/*"):
        cached.unlink()

    with s3.out("frozen"), ThreadPoolExecutor(24) as crowd:
        uploads = [crowd.submit(timed, market.upload, first, content=b"%d" % n) for n in range(24)]
        filed, seconds = timed(file, market, OTHER_FILING)
        assert filed.status_code == 201
        assert seconds < BOUNDED
        for answer, seconds in (each.result() for each in uploads):
            assert answer.status_code == 503
            assert seconds < 2 * BOUNDED
            assert [part for part in (str(s3.port), s3.bucket, "documents/") if part in answer.text] == []
        assert site.get("/healthz").status_code == 200
        eventually(lambda: outages(site, "storage"))
        eventually(lambda: site.count("core_job WHERE error <> ''"))

    (second,) = filed.json()["claims"]
    eventually(lambda: market.read(second["id"])["quantity_mwh"])
    assert site.count("claims_document") == 1
    assert site.count("core_job WHERE state = 'failed'") == 0
    site.run("verify")


@pytest.mark.postgresql_server
def test_without_postgresql_an_act_waits_or_is_told_so_and_the_outage_is_recorded(site):
    postgresql = site.start_postgresql()
    site.env["ADDCOM_METRICS_TOKEN"] = "made-up"
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve()
    market.calculated(market.file())

    with postgresql.out("stopped"), ThreadPoolExecutor(24) as crowd:
        for answer in crowd.map(lambda _: file(market, OTHER_FILING), range(24)):
            assert answer.status_code == 503
            assert "database" in answer.json()["detail"]
        assert site.get("/healthz").status_code == 503
        page = site.get("/claims/", cookies={"sessionid": "made-up-session"})
        assert page.status_code == 503 and "database is unreachable" in page.text
        metrics = site.get("/metrics", headers={"Authorization": "Bearer made-up"})
        assert 'addcom_service_up{service="database"} 0.0' in metrics.text
    eventually(lambda: outages(site, "database"))

    with ThreadPoolExecutor(1) as client, postgresql.out("frozen"):
        filed = client.submit(file, market, OTHER_FILING)
        time.sleep(7)
    assert filed.result().status_code in (201, 503)  # By whether its thread had a connection already.
    assert filed.result().ok or file(market, OTHER_FILING).ok
    eventually(lambda: site.count("claims_claim WHERE quantity_mwh IS NOT NULL") == 2)
    assert site.count("claims_claim") == 2
    site.run("verify")


@pytest.mark.postgresql
def test_a_read_only_database_is_unhealthy(live_market, site):
    site.administer(f"ALTER DATABASE {site.database} SET default_transaction_read_only = on")
    site.serve_web()

    assert site.get("/healthz").json() == {"status": "the database cannot be written"}
    assert site.get("/healthz").status_code == 503
    assert "read-only" in site.attempt("check", "--deploy").stderr
    assert live_market.call(live_market.clerk, "GET", "claims").status_code == 200
    assert file(live_market).status_code == 503
