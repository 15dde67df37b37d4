"""Twenty clients at once, against a real server with several processes."""

import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.live_market import FILING

CLIENTS = 20
STATES = {"approve": "approved", "disapprove": "disapproved", "withdraw": "withdrawn"}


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


def test_one_filing_and_one_decision_win(live_market, site):
    market = live_market
    site.env["ADDCOM_WEB_PROCESSES"] = "3"
    site.serve()
    for actions in (["withdraw"], list(STATES)):
        _, reasons = the_winner(lambda _: market.call(market.clerk, "POST", "claims", json=FILING))
        ((claim, reference),) = site.query("SELECT id, reference FROM claims_claim WHERE state = 'filed'")
        assert all(reference in reason for reason in reasons)
        market.submit(claim)

        def decide(number, claim=claim, actions=actions):
            action = actions[number % len(actions)]
            return market.act(market.clerk if action == "withdraw" else market.staff, claim, action)

        winner, reasons = the_winner(decide)
        state = STATES[actions[winner % len(actions)]]
        assert market.read(claim)["state"] == state
        assert all(state in reason.lower() for reason in reasons)
        assert (
            site.count(f"accounts_auditentry WHERE subject = 'claim:{claim}' AND action IN {(*STATES,)}") == 1
        )
        assert site.count("claims_award") == (state == "approved")
    site.run("verify")
