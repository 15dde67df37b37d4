"""Twenty clients at once, against a real server with several processes."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.live_market import CASE, FILING

CLIENTS = 20


def the_winner(send):
    """The number of the one client that succeeds. Every other must be told why not."""
    together = threading.Barrier(CLIENTS)

    def client(number):
        together.wait()
        return send(number)

    with ThreadPoolExecutor(CLIENTS) as pool:
        responses = list(pool.map(client, range(CLIENTS)))
    (winner,) = [number for number, response in enumerate(responses) if response.ok]
    refusals = [response for response in responses if not response.ok]
    assert {response.status_code for response in refusals} == {409}
    return winner, [response.json()["detail"] for response in refusals]


@pytest.mark.thorough
def test_one_filing_one_decision_one_billing_run_and_one_payments_file_win(live_market, site):
    market = live_market
    server = site.serve()

    def file_and_approve_once():
        _, reasons = the_winner(lambda _: market.call(market.clerk, "POST", "claims", json=FILING))
        ((claim, reference),) = site.query("SELECT id, reference FROM claims_claim WHERE state = 'filed'")
        assert all(reference in reason for reason in reasons)
        assert market.act(market.staff, market.submit(claim), "approve").ok
        return claim

    claim = file_and_approve_once()
    rivals = [(market.clerk, claim, "withdraw"), (market.second, claim, "approve")]
    winner, _ = the_winner(lambda number: market.act(*rivals[number % 2]))
    assert market.read(claim)["state"] == ["withdrawn", "approved"][winner % 2]
    if winner % 2 == 0:
        assert site.count("claims_award") == 0
        claim = file_and_approve_once()
        the_winner(lambda _: market.act(market.second, claim, "approve"))
    assert site.query("SELECT count(*) - count(DISTINCT unit) FROM claims_award") == [(0,)]
    assert market.read(claim)["amount"] == CASE["expected"]["amount"]
    site.kill(server)

    market.prepare_to_bill()
    assert [run.wait(300) for run in [site.start("bill", "2026-07") for _ in range(3)]] == [0, 0, 0]
    assert site.count("billing_run") == 1
    payments = market.write_payments()
    assert 0 in [run.wait(300) for run in [site.start("payments", payments) for _ in range(3)]]
    assert site.count("billing_payment") == site.count("billing_statement") > 0
    site.run("verify")
