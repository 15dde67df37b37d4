"""Real workers on a Redis that each test starts, and then stops or empties."""

import pytest

from tests.support.live_market import RECEIVED
from tests.support.processes import eventually

pytestmark = pytest.mark.redis


def test_a_whole_claim_through_two_workers(live_market, site):
    site.start_redis()
    site.serve()
    site.start("worker")
    claim = live_market.file()
    live_market.calculated(claim)
    live_market.approve(live_market.submit(claim))
    eventually(lambda: not site.count("core_job WHERE state <> 'done'"))
    assert site.count("core_job WHERE attempts > 1") == 0
    assert site.redis().info("commandstats")["cmdstat_lpush"]["calls"] > 0
    assert not (site.home / "run" / "broker").exists()
    site.run("verify")


def test_a_filing_stands_while_redis_is_down(live_market, site):
    redis = site.start_redis()
    site.serve()
    eventually(lambda: site.count("core_job") and not site.count("core_job WHERE state <> 'done'"))
    redis.stop()

    before = site.now()
    claim = live_market.file()
    after = site.now()
    assert site.get("/healthz").ok and site.get("/accounts/login/").ok
    assert before - 1 <= float(site.python(RECEIVED)) <= after + 1
    assert live_market.read(claim)["quantity_mwh"] is None

    redis.start()
    live_market.calculated(claim)


def test_serve_starts_without_redis_and_catches_up(live_market, site):
    redis = site.start_redis()
    redis.stop()
    assert "Redis does not answer" in site.serve().output.read_text()
    claim = live_market.file()
    redis.start()
    live_market.calculated(claim)


def test_jobs_run_after_redis_is_emptied(live_market, site):
    site.start_redis()
    site.serve_web()
    claim = live_market.file()
    eventually(lambda: site.redis().keys("addcom:*:celery"))
    site.redis().flushall()
    site.start("worker")
    site.start("beat")
    live_market.calculated(claim)

    assert live_market.act(live_market.clerk, claim, "withdraw").ok
    site.redis().flushall()  # This time under a running worker.
    live_market.calculated(live_market.file())
