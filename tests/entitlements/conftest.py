import pytest

from addcom.core import pdf
from tests.support.claims import load_market
from tests.support.data import load_csv
from tests.support.people import clerk_of

UNITS = """unit,participant,region,technology,capacity_mw
OIL_1,ALPHA,VISAYAS,oil,120
COAL_1,ALPHA,VISAYAS,coal,600
NEW_1,ALPHA,VISAYAS,,60
FAR_1,BRAVO,LUZON,oil,90
"""


@pytest.fixture(autouse=True)
def no_printing(monkeypatch):
    monkeypatch.setattr(pdf, "available", lambda: False)


@pytest.fixture
def units(db, travel):
    """Four made-up units and nothing else, on the evening of Thursday 25 June 2026."""
    travel("2026-06-25 20:00")
    load_csv(UNITS)


@pytest.fixture
def market(db, travel):
    travel("2026-06-01 09:00")
    load_market("consumption", "memberships")


@pytest.fixture
def clerk(db):
    return clerk_of("ALPHA")
