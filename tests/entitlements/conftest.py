"""Loading a file takes a second, so each module loads what its tests share once, and rolls it back after."""

from datetime import datetime
from unittest import mock

import pytest
import time_machine
from django.db import transaction

from addcom.core import pdf
from addcom.core.manila import MANILA
from tests.entitlements.files import UNITS
from tests.support.data import load_csv
from tests.support.people import clerk_of

THURSDAY_EVENING = datetime(2026, 6, 25, 20, tzinfo=MANILA)


@pytest.fixture(autouse=True, scope="module")
def no_printing():
    with mock.patch.object(pdf, "available", return_value=False):
        yield


@pytest.fixture(scope="module")
def units(django_db_setup, django_db_blocker, no_printing):
    """Four made-up units and nothing else, on the evening of 25 June 2026."""
    stopped_clock = time_machine.travel(THURSDAY_EVENING.timestamp(), tick=False)
    with stopped_clock, django_db_blocker.unblock(), transaction.atomic():
        load_csv(UNITS)
        yield
        transaction.set_rollback(True)


@pytest.fixture
def clerk(db):
    return clerk_of("ALPHA")
