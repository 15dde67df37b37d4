"""Where nothing is missing, an estimate has the quantity that a claim would have."""

import csv
from collections import defaultdict
from decimal import Decimal

from addcom.claims.models import Entitlement
from addcom.market.rules.intervals import parse_slot, trading_day
from tests.support.claims import MARKET, load_market


def test_with_every_input_the_estimate_is_the_worked_quantity(db):
    load_market("consumption", "memberships")
    expected, incomplete = defaultdict(Decimal), set()
    for line in csv.DictReader((MARKET / "expected/quantity.csv").read_text().splitlines()):
        key = (line["unit"], trading_day(parse_slot(line["interval_end"])), line["condition"])
        expected[key] += Decimal(line["acq_mwh"] or 0)
        if not line["acq_mwh"]:
            incomplete.add(key)
    complete = {key: mwh for key, mwh in expected.items() if key not in incomplete}
    found = {(row.unit, row.day, row.condition): row.mwh for row in Entitlement.objects.all()}
    assert len(complete) >= 9
    assert {key: found[key] for key in complete} == complete
