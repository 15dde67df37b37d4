"""Real workers on a Redis that each test starts, and then freezes, stops or empties."""

import os
import time

import pytest

from tests.support.live_market import RECEIVED
from tests.support.servers import Redis

pytestmark = pytest.mark.redis


def test_filing_goes_on_and_jobs_catch_up_whatever_befalls_redis(live_market, site):
    redis = site.start_redis()
    redis.stop()
    assert "Redis does not answer" in site.serve().output.read_text()
    claim = live_market.file()
    assert live_market.read(claim)["quantity_mwh"] is None
    redis.start()
    live_market.calculated(claim)
    assert live_market.act(live_market.clerk, claim, "withdraw").ok

    with redis.out("frozen"):
        sent, started = site.now(), time.monotonic()
        claim = live_market.file()
        assert time.monotonic() - started < 30
        assert site.get("/healthz").ok and site.get("/accounts/login/").ok
        assert float(site.python(RECEIVED)) == pytest.approx(sent, abs=3)
        assert "addcom.W003" in site.attempt("check", "--deploy").stderr
    site.redis().flushall()
    live_market.calculated(claim)
    assert not (site.home / "run" / "broker.sqlite3").exists()
    site.run("verify")


class RedisOverTLS(Redis):
    def __init__(self, site, certificate):
        super().__init__(site)
        self.env, self.certificate = {"REDIS_URL": f"rediss://127.0.0.1:{self.port}/0"}, certificate

    def command(self):
        keys = ["--tls-cert-file", self.certificate, "--tls-key-file", self.certificate.with_name("key.pem")]
        ports = ["--bind", "127.0.0.1", "--port", 0, "--tls-port", self.port]
        return [os.environ["TEST_REDIS_SERVER"], *ports, *keys, "--tls-auth-clients", "no", "--save", ""]


def test_the_broker_trusts_only_a_certificate_that_it_can_verify(site, certificate):
    site.use(RedisOverTLS(site, certificate))
    send = ["shell", "--no-imports", "--command", "from addcom.ops.tasks import tidy; tidy.delay()"]
    assert "certificate verify failed" in site.attempt(*send).stderr
    assert site.attempt(*send, SSL_CERT_FILE=str(certificate)).returncode == 0
