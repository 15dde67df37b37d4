"""How a unit gets its benchmark, and who can change it."""

from decimal import Decimal

import pytest

from addcom.claims.models.findings import Benchmark
from addcom.claims.rules.benchmark import Burn, Standard
from addcom.claims.services.findings import benchmarks
from tests.costs import months
from tests.costs.months import APRIL, approve, found, lower, month, purchase, start, submit
from tests.support.people import web

PAGE = "/benchmarks/unit/?unit=OIL_1"


@pytest.fixture
def market(db, travel):
    travel("2026-06-01 09:00")
    months.load()


def standard():
    return benchmarks.in_force()["OIL_1"].standard


def test_the_first_approval_gives_it_as_allowed(market, reviewer, second):
    bought = [purchase("F-1", APRIL), purchase("X-9", APRIL, quantity="40000", amount="2400000.00")]
    claim = submit(month(APRIL, fuel={"purchases": bought, "closing_quantity": "20000"}))
    for line, allowed in [("x9", "0"), ("vom_rate", "400"), ("startup", "15000")]:
        lower(claim, line, allowed)
    assert "250 L of bunker" in web(reviewer.user).get(f"/claims/{claim['id']}/").text

    reviewer.act(claim, "approve", accept=["no_benchmark"])
    assert not Benchmark.objects.exists()
    second.act(claim, "approve")

    starts = {"startup": Decimal(15_000), "shutdown": Decimal(10_000)}
    assert standard() == Standard([Burn("bunker", "L", 250)], 400, starts)


@pytest.mark.slow
def test_a_cut_stock_is_carried_over_as_allowed(market):
    claim = submit(month(APRIL))
    lower(claim, "f202604", "1400000")
    approve(claim)

    assert "worth ₱500,000.00" in found(submit(month()))["stock_mismatch"]


@pytest.mark.slow
def test_no_later_approval_adds_a_start_to_it(market):
    approve(submit(month(APRIL, starts=[])))
    claim = submit(month(starts=[start()]))
    assert "has no start-up" in found(claim)["no_benchmark"]

    approve(claim)
    assert standard().starts == {}


@pytest.mark.slow
def test_a_change_takes_two_people_and_a_reason(db, travel):
    travel("2026-06-01 09:00")
    months.approve_april()
    reviewer, second = months.staff_caller(), months.staff_caller("second")
    claim, first = submit(month(vom={"rate": "600"})), web(reviewer.user)
    change = {"name0": "bunker", "measure0": "L", "per_mwh0": "250", "vom": "600"}
    change |= {"startup": "20,000", "shutdown": "10,000", "reason": "The ERC raised the rate."}
    for slip in ({"reason": ""}, {"measure0": ""}, {"vom": "1e30"}):
        assert first.post(PAGE, change | slip).status_code == 200

    first.post(PAGE, change)
    answer = f"/benchmarks/{Benchmark.objects.get(set_at=None).pk}/answer/"
    assert first.post(answer).status_code == 409
    assert list(found(claim)) == ["above_benchmark"]
    assert "needs a second person" in second.user.notices.order_by("pk").last().title

    web(second.user).post(answer)
    assert (standard().vom, found(claim)) == (600, {})
    assert web(second.user).post(answer, {"discard": ""}).status_code == 409
