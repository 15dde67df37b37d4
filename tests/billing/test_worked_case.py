from addcom.billing.models import Statement
from addcom.claims.models import Claim
from addcom.core import hooks
from tests.support.billing import EXPECTED, PERIODS, bill, pay_everything
from tests.support.claims import approved_cases, load_market


def test_the_worked_market_is_billed_line_for_line_and_settles(db, travel):
    travel("2026-06-01 09:00")
    load_market()
    approved_cases(travel)
    lines = []
    for period in PERIODS:
        rows = bill(period, travel)
        assert bill(period) == rows
        assert list(hooks.collect("verify")) == []
        lines += [{name: row[name] for name in EXPECTED[0]} for row in rows]
    assert len(lines) == 71
    assert lines == EXPECTED
    assert Statement.objects.count() == len({(row["period"], row["billed_to"]) for row in EXPECTED})
    pay_everything()
    assert set(Claim.objects.values_list("state", flat=True)) == {"settled"}
    assert list(hooks.collect("verify")) == []
