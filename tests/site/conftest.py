import pytest
import time_machine
from django.db import transaction

from tests.site.row import NOW
from tests.site.scene import build


@pytest.fixture(scope="module")
def scene(django_db_setup, django_db_blocker):
    """Built once for a module, in a transaction that is rolled back after it."""
    with time_machine.travel(NOW.timestamp()), django_db_blocker.unblock(), transaction.atomic():
        yield build()
        transaction.set_rollback(True)
