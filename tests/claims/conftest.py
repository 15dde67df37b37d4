import pytest

from addcom.core import pdf
from tests.support.claims import load_market
from tests.support.people import clerk_of


@pytest.fixture
def market(db, travel):
    travel("2026-06-01 09:00")
    load_market("consumption", "memberships")


@pytest.fixture
def clerk(db):
    return clerk_of("ALPHA")


@pytest.fixture(autouse=True)
def no_printing(request, monkeypatch):
    """A PDF takes a second to make. Only the tests that use `printing` make any."""
    if "printing" not in request.fixturenames:
        monkeypatch.setattr(pdf, "available", lambda: False)


@pytest.fixture
def printing():
    if not pdf.available():
        pytest.skip("PDFs need Pango")
