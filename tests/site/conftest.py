from datetime import timedelta

import pytest
import time_machine
from django.db import transaction
from django.test import override_settings

from tests.site.row import NOW
from tests.site.scene import build


@pytest.fixture(scope="module")
def scene(django_db_setup, django_db_blocker):
    """Built once for a module, in a transaction that is rolled back after it."""
    with time_machine.travel(NOW.timestamp()), django_db_blocker.unblock(), transaction.atomic():
        with override_settings(ACCOUNT_REAUTHENTICATION_TIMEOUT=24 * 3600, IDLE_SIGN_OUT=timedelta(days=1)):
            yield build()  # Its users sign in once, however long the module takes.
        transaction.set_rollback(True)
