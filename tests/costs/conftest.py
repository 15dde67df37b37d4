import pytest

from tests.claims.conftest import no_printing, printing  # noqa: F401
from tests.support import costs
from tests.support.costs import COAL_STATEMENT, OIL_STATEMENT, RAISED


@pytest.fixture
def one_hour(db, travel):
    travel("2026-06-01 09:00")
    costs.load_one_hour()


@pytest.fixture
def plants(db, travel):
    travel("2026-06-01 09:00")
    costs.load_plants()


@pytest.fixture
def clerk(db):
    return costs.clerk_caller()


@pytest.fixture
def reviewer(db):
    return costs.staff_caller()


@pytest.fixture
def second(db):
    return costs.staff_caller("second")


@pytest.fixture
def oil_hour(db, travel):
    """OIL_1's whole hour at ₱18,000 a MWh, under review. It is worth ₱360,000."""
    travel("2026-06-01 09:00")
    return costs.submit_oil_hour()


@pytest.fixture
def oil_statement(plants, clerk):
    return clerk.enter_statement(OIL_STATEMENT)


@pytest.fixture
def raised(oil_statement, clerk):
    """The MOT claim of `plants`, under review. It is worth ₱890,635.26."""
    clerk.enter_statement(COAL_STATEMENT)
    return clerk.submit_case(RAISED)
