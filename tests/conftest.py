import os
from datetime import datetime
from unittest import mock

import pytest
import time_machine
from django.core.cache import caches
from django.db import connection
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from addcom.core import outages
from addcom.core.manila import MANILA
from addcom.ops import audit_hashes, schema
from tests.support.audit import audit_guard_lifted
from tests.support.browser import browser, sign_in  # noqa: F401
from tests.support.paths import needs_shared
from tests.support.people import admin, staff  # noqa: F401
from tests.support.processes import other_site, site  # noqa: F401

pytest_plugins = ["tests.support.selection", "tests.support.write_lock"]

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return forbid_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return forbid_skip((yield))


def forbid_skip(report):
    if report.skipped and os.environ.get("CI") == "true":
        reason = str(report.longrepr)
        if needs_shared.kwargs["reason"] not in reason:
            report.outcome, report.longrepr = "failed", f"Nothing may be skipped in CI: {reason}"
    return report


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Made from the models, as a new site's is. tests/ops/test_schema.py compares that with migrating."""
    with django_db_blocker.unblock():
        schema.complete()


@pytest.fixture(autouse=True, scope="session")
def flush_past_the_audit_guard():
    """Emptying the database after a transactional test is the one time that audit rows may go."""
    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def lifted(self, statements):
        with audit_guard_lifted():
            flush(self, statements)

    with mock.patch.object(operations, "execute_sql_flush", lifted):
        yield


@pytest.fixture(autouse=True)
def fresh_home(monkeypatch):
    for cache in caches.all():
        cache.clear()
    monkeypatch.setattr(outages, "_unstored", [])
    audit_hashes.path().unlink(missing_ok=True)


@pytest.fixture
def travel():
    """`travel("2026-06-01 09:00")` stops the clock at that Manila time, in every thread."""
    with time_machine.travel(datetime.now().timestamp(), tick=False) as traveller:
        yield lambda text: traveller.move_to(
            datetime.fromisoformat(str(text)).replace(tzinfo=MANILA).timestamp()
        )
