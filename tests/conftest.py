from datetime import datetime

import pytest
import time_machine
from django.core.cache import cache
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from addcom.core.manila import MANILA
from tests.support.browser import browser, sign_in  # noqa: F401
from tests.support.people import admin, staff  # noqa: F401

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def empty_cache():
    cache.clear()


@pytest.fixture
def travel():
    """`travel("2026-06-01 09:00")` stops the clock at that Manila time, in every thread."""
    with time_machine.travel(datetime.now().timestamp(), tick=False) as traveller:
        yield lambda text: traveller.move_to(
            datetime.fromisoformat(str(text)).replace(tzinfo=MANILA).timestamp()
        )
