"""The figures of docs/worked-claim.md."""

from addcom.market.rules.intervals import days_between, period_days
from tests.support.billing import bill
from tests.support.costs import HOUR, clerk_caller, load_one_hour, on_20_may, staff_caller
from tests.support.data import load_csv

BOUGHT = {
    "supplier": "Made-up Fuels",
    "invoice": "1",
    "date": "2026-05-04",
    "quantity": "290000",
    "amount": "17400000.00",
}
BUNKER = {
    "name": "bunker",
    "measure": "L",
    "opening": {"quantity": "100000", "amount": "6000000.00"},
    "purchases": [BOUGHT],
    "closing_quantity": "100000",
}
STATEMENT = {
    "period": "2026-05",
    "units": ["OIL_1"],
    "energy_mwh": "1000",
    "fuels": [BUNKER],
    "vom": {"rate": "600"},
}


def load_consumption():
    times = [f"2026-05-20 10:{minute:02}" for minute in range(5, 60, 5)] + ["2026-05-20 11:00"]
    rows = [
        f"{customer},LUZON,{time},{mwh}" for time in times for customer, mwh in (("CITY", 30), ("MILL", 10))
    ]
    for day in days_between(*period_days("2026-07")):
        rows += [f"CITY,LUZON,{day} 12:00,3000", f"MILL,LUZON,{day} 12:00,300"]
    load_csv("\n".join(["customer,region,interval_end,gesq_mwh", *rows]))


def test_the_worked_claim_from_file_to_bill(db, travel):
    travel("2026-06-01 09:00")
    load_one_hour()
    clerk, reviewer = clerk_caller(), staff_caller()
    assert clerk.enter_statement(STATEMENT)["rate"] == "18000.000000"
    claim = clerk.act(clerk.file(on_20_may(HOUR)), "submit")
    assert claim["spans"][0]["file_by"] == "2027-05-20"
    assert (claim["documents_due"], claim["decision_due"]) == ("2026-08-26", "2026-06-22")
    assert (claim["quantity_mwh"], claim["amount"]) == ("120.000000", "360000.00")

    travel("2026-06-10 09:00")
    reviewer.approve(claim)
    travel("2026-07-27 09:00")
    load_consumption()

    lines = [(row["customer"], row["instalments"], row["amount"]) for row in bill("2026-07")]
    assert lines == [("CITY", "1", "270000.00"), ("MILL", "4", "22500.00")]
