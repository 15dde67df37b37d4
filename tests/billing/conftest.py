import pytest

from tests.claims.conftest import no_printing, printing  # noqa: F401
from tests.support.billing import NOON, approved, bill, consume
from tests.support.data import load_csv


@pytest.fixture
def customers(db, travel):
    """BIG and SMALL share 3 to 1. In each later period BIG uses 1,000 MWh, and SMALL, of RETAIL, 1 MWh."""
    travel("2026-06-10 09:00")
    later = [
        (name, f"2026-{m:02}-10 12:00", mwh)
        for m in range(6, 13)
        for name, mwh in [("BIG", 1000), ("SMALL", 1)]
    ]
    consume(("BIG", NOON, 3), ("SMALL", NOON, 1), *later)
    load_csv("customer,direct_member,from_date\nSMALL,RETAIL,2025-01-01\n")


@pytest.fixture
def july(customers, travel):
    """Two claims, with July issued. BIG owes 300.00 and 600.00; RETAIL a quarter of 100.00 and of 200.00."""
    claims = approved("400.00"), approved("800.00", by="BRAVO")
    bill("2026-07", travel)
    return claims
