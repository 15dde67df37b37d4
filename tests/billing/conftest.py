from copy import deepcopy

import pytest
from django.apps import apps
from django.core.files.storage import default_storage

from addcom.accounts.models import Organisation
from addcom.billing.services import verification
from addcom.claims.models import Claim
from addcom.core.models import StoredFile
from tests.claims.conftest import no_printing, printing  # noqa: F401
from tests.support.billing import NOON, approved, bill, consume, every_day, set_operator
from tests.support.data import load_csv

_built: dict[str, dict] = {}


def build_once(build):
    """Loading and billing are slow. Where the database is empty, put back the rows that they last made."""
    if Organisation.objects.exists() or StoredFile.objects.exists():
        build()
        return
    rows = _built.get(build.__name__)
    if rows and all(default_storage.exists(file.path) for file in rows[StoredFile]):
        for model, records in rows.items():
            model.objects.bulk_create(deepcopy(records))
        return
    build()
    own = [
        model for app in ("market", "claims", "billing") for model in apps.get_app_config(app).get_models()
    ]
    _built[build.__name__] = {model: list(model.objects.all()) for model in (Organisation, StoredFile, *own)}


def load_customers():
    months = [f"2026-{month:02}-10 12:00" for month in range(6, 13)]
    later = [(name, end, mwh) for end in months for name, mwh in [("BIG", 1000), ("SMALL", 1)]]
    consume(("BIG", NOON, 3), ("SMALL", NOON, 1), *later, *every_day("2026-06", "2026-12"))
    load_csv("customer,direct_member,from_date\nSMALL,RETAIL,2025-01-01\n")


@pytest.fixture
def customers(db, travel):
    """BIG and SMALL share 3 to 1. In each later period BIG uses 1,000 MWh, and SMALL, of RETAIL, 1 MWh."""
    travel("2026-06-10 09:00")
    build_once(load_customers)
    set_operator()


@pytest.fixture
def july(db, travel):
    """Two claims, with July issued. BIG owes 300.00 and 600.00; RETAIL a quarter of 100.00 and of 200.00."""

    def bill_july():
        travel("2026-06-10 09:00")
        load_customers()
        approved("400.00")
        approved("800.00", by="BRAVO")
        bill("2026-07", travel)

    build_once(bill_july)
    set_operator()
    travel("2026-07-26 09:00")
    return list(Claim.objects.order_by("pk"))


@pytest.fixture
def billed_to_the_end(db, travel):
    """ALPHA's claim of ₱400.00, with all its instalments billed and nothing paid, on 26 October."""

    def bill_to_october():
        travel("2026-06-10 09:00")
        load_customers()
        approved("400.00")
        for period in ("2026-07", "2026-08", "2026-09", "2026-10"):
            bill(period, travel)

    build_once(bill_to_october)
    travel("2026-10-26 09:00")
    yield Claim.objects.get()
    assert list(verification.faults()) == []
