"""A real site whose processes and services freeze (SIGSTOP) or stop, and then come back.

The limits on time here only tell a bounded wait from an endless one.
"""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from tests.support.live_market import CASE, FILING, INPUTS, OTHER_FILING, RECEIVED, LiveMarket
from tests.support.servers import eventually, frozen

BOUNDED = 20
HOW = ["frozen", "stopped"]
STARTING_A_JOB = 'UPDATE "core_job"'  # A worker runs it under the write lock.
RUN_THE_CALCULATION = "from addcom.core import jobs; jobs.drain('calculate')"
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


def test_a_worker_frozen_under_the_write_lock_is_cut_off_and_its_job_is_run_again(live_market, site):
    site.serve_web()
    first = live_market.file()
    site.start("beat")
    holder = site.freeze_after(STARTING_A_JOB, "worker")

    page, seconds = timed(live_market.call, live_market.clerk, "GET", "claims")
    assert page.status_code == 200
    assert seconds < 5
    answer, seconds = timed(file, live_market, OTHER_FILING)
    assert answer.status_code in (201, 503)
    assert seconds < BOUNDED
    eventually(lambda: answer.ok or file(live_market, OTHER_FILING).ok, 60)

    with suppress(ProcessLookupError):
        os.kill(holder, signal.SIGCONT)
    live_market.calculated(first)
    assert site.count("claims_claim") == 2
    site.run("verify")


def test_a_job_whose_worker_froze_outside_the_lock_is_taken_over(live_market, site):
    site.serve_web()
    claim = live_market.file()
    site.freeze_after('SELECT "claims_claim"', "shell", "--command", RUN_THE_CALCULATION)
    assert site.count("core_job WHERE kind = 'calculate' AND state = 'running'") == 1

    site.travel("2026-06-01 09:30")
    site.start("worker")
    site.start("beat")

    live_market.calculated(claim)


def test_a_write_that_cannot_get_the_lock_gets_a_quick_503_and_the_outage_is_recorded(live_market, site):
    site.serve_web()
    holder = site.start("shell", "--no-imports", "--command", HOLD_THE_LOCK)
    eventually((site.folder / "holding").exists)

    with ThreadPoolExecutor(24) as crowd:
        refused = [crowd.submit(timed, file, live_market) for _ in range(24)]
        assert live_market.call(live_market.clerk, "GET", "claims").status_code == 200
    for answer, seconds in (each.result() for each in refused):
        assert answer.status_code == 503
        assert "Try again" in answer.json()["detail"]
        assert answer.headers["Retry-After"] == "15"
        assert seconds < BOUNDED

    (site.folder / "let-go").touch()
    assert holder.wait(60) == 0, "a holder that is at work is not cut off"
    assert site.count("claims_claim") == 0
    assert file(live_market).status_code == 201
    eventually(lambda: outages(site, "busy") == 1)


@pytest.mark.s3
@pytest.mark.parametrize("how", HOW)
def test_filing_goes_on_without_the_bucket_and_the_rest_catches_up(site, how):
    s3 = site.start_s3()
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve()
    first = market.file()
    market.calculated(first)
    assert market.upload(first).ok
    for cached in site.folder.glob("*/scratch/segment-cache/*"):
        cached.unlink()

    with s3.out(how), ThreadPoolExecutor(24) as crowd:
        uploads = [crowd.submit(timed, market.upload, first, content=b"%d" % n) for n in range(24)]
        filed, seconds = timed(file, market, OTHER_FILING)
        assert filed.status_code == 201
        assert seconds < 5
        for answer, seconds in (each.result() for each in uploads):
            assert answer.status_code == 503
            assert seconds < 2 * BOUNDED
            assert [part for part in (str(s3.port), s3.bucket, "documents/") if part in answer.text] == []
        assert site.get("/healthz").status_code == 200
        assert "addcom.E002" in site.attempt("check", "--deploy").stderr
        eventually(lambda: outages(site, "storage"))
        eventually(lambda: site.count("core_job WHERE kind = 'calculate' AND error <> ''"))

    (second,) = filed.json()["claims"]
    eventually(lambda: market.read(second["id"])["quantity_mwh"])
    assert site.count("claims_document") == 1
    assert site.count("core_job WHERE state = 'failed'") == 0
    site.run("verify")


@pytest.mark.s3
def test_costs_that_are_saved_without_the_bucket_are_not_called_lost(site):
    s3 = site.start_s3()
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve_web()
    claim = market.file()
    s3.stop()

    answer = market.call(market.clerk, "PUT", f"claims/{claim}/costs", json=CASE["costs"])

    assert "nothing was saved" not in answer.text
    assert str(s3.port) not in answer.text
    assert answer.status_code == 200


@pytest.mark.s3
def test_check_names_a_missing_bucket_and_wrong_keys(site):
    site.start_s3()
    assert (
        "The bucket gone does not exist" in site.attempt("check", "--deploy", ADDCOM_S3_BUCKET="gone").stderr
    )
    assert "Check the keys" in site.attempt("check", "--deploy", AWS_SECRET_ACCESS_KEY="wrong").stderr
    assert site.attempt("check", "--deploy").returncode == 0


@pytest.mark.redis
def test_filing_goes_on_while_redis_is_frozen_and_jobs_catch_up(live_market, site):
    redis = site.start_redis()
    site.serve()
    with redis.out("frozen"):
        filed, seconds = timed(file, live_market)
        assert filed.status_code == 201
        assert seconds < 5
        assert site.get("/accounts/login/").status_code == 200
        assert "addcom.W003" in site.attempt("check", "--deploy").stderr
    live_market.calculated(filed.json()["claims"][0]["id"])


@pytest.mark.postgresql_server
@pytest.mark.parametrize("how", HOW)
def test_without_postgresql_each_request_is_told_so_and_the_outage_is_recorded(site, how):
    postgresql = site.start_postgresql()
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve()
    market.calculated(market.file())

    with postgresql.out(how), ThreadPoolExecutor(24) as crowd:
        for answer, seconds in crowd.map(lambda _: timed(file, market, OTHER_FILING), range(24)):
            assert answer.status_code == 503
            assert "database" in answer.json()["detail"]
            assert seconds < 2 * BOUNDED
        assert site.get("/healthz").status_code == 503

    eventually(lambda: file(market, OTHER_FILING).ok)
    eventually(lambda: outages(site, "database"))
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


def test_a_stamped_act_keeps_its_time_and_holds_the_sweep_while_the_web_server_is_frozen(live_market, site):
    site.env["ADDCOM_STAMPING_PROXIES"] = "127.0.0.1"
    web = site.serve_web()
    assert site.get("/healthz").ok
    horizon = "from addcom.core import receipts; print(receipts.horizon().timestamp())"

    with ThreadPoolExecutor(1) as proxy, frozen(web):
        sent = round(site.now(), 3)
        stamp = {"X-Request-Start": f"t={sent}"}
        filed = proxy.submit(
            live_market.call, live_market.clerk, "POST", "claims", json=FILING, headers=stamp
        )
        time.sleep(6)
        held_at = float(site.python(horizon))

    assert filed.result().status_code == 201
    assert held_at <= sent
    assert float(site.python(RECEIVED)) == pytest.approx(sent, abs=0.002)
    eventually(lambda: float(site.python(horizon)) > sent + 6)
