"""Real workers on a Redis that each test starts, and then stops or empties."""

import os
import signal

import pytest

from tests.support.live_market import RECEIVED
from tests.support.processes import eventually
from tests.support.servers import family_of

pytestmark = pytest.mark.redis


def waiting(site):
    """Whether Redis has a message that no worker has taken."""
    return bool(site.redis().keys("addcom:*:celery"))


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


def test_a_worker_goes_on_after_redis_stops_under_a_full_load(live_market, site):
    """With a message in hand for each process, a worker is not listening, and so sees no connection drop."""
    redis = site.start_redis()
    site.serve_web()
    worker = site.start("worker", env={**site.env, "ADDCOM_JOB_PROCESSES": "1"})
    first = live_market.file()
    live_market.calculated(first)
    eventually(lambda: not site.count("core_job WHERE state <> 'done'") and not waiting(site))

    pool = family_of(worker.pid)[1:]
    for pid in pool:
        os.kill(pid, signal.SIGSTOP)
    assert live_market.act(live_market.clerk, first, "withdraw").ok
    second = live_market.file()
    site.python("from addcom.core.celery import work; work.delay(); work.delay()")
    assert waiting(site)
    redis.stop()
    done = site.count("core_job WHERE state = 'done'")
    for pid in pool:
        os.kill(pid, signal.SIGCONT)
    eventually(lambda: site.count("core_job WHERE state = 'done'") > done)

    redis.start()
    site.start("beat")
    live_market.calculated(second)
    assert live_market.act(live_market.clerk, second, "withdraw").ok
    live_market.calculated(live_market.file())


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
    eventually(lambda: waiting(site))
    site.redis().flushall()
    site.start("worker")
    site.start("beat")
    live_market.calculated(claim)

    assert live_market.act(live_market.clerk, claim, "withdraw").ok
    site.redis().flushall()  # This time under a running worker.
    live_market.calculated(live_market.file())
