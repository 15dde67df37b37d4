"""Two workers, each with a home of its own, under a flood of bulk jobs."""

from collections import Counter

import pytest

from tests.support.servers import eventually

pytestmark = [pytest.mark.postgresql, pytest.mark.redis]
FLOOD = 120
SETTINGS = "from addcom.config.settings import *\nINSTALLED_APPS = [*INSTALLED_APPS, 'flood']\n"
JOBS = """
import time
from django.conf import settings
from addcom.core import jobs

@jobs.job("nap", bulk=True)
def nap(number):
    time.sleep(0.5)
    with open("done", "a") as done:
        done.write(f"{number} {settings.HOME.name}\\n")
"""
QUEUE = f"""
from addcom.core import jobs
from flood.models import nap
for number in range({FLOOD}):
    jobs.queue(nap, number=number)
jobs.enqueue("tidy")
"""


def test_they_share_a_flood_and_other_work_goes_first(site):
    (site.folder / "flood").mkdir()
    (site.folder / "flood" / "models.py").write_text(JOBS)
    (site.folder / "flooded.py").write_text(SETTINGS)
    site.env.update(ADDCOM_SETTINGS="flooded", PYTHONPATH=f"{site.env['PYTHONPATH']}:{site.folder}")
    site.start_redis()
    for home in ("first", "second"):
        site.start("worker", env={**site.env, "ADDCOM_HOME": str(site.folder / home)})
    eventually(lambda: len(list(site.folder.glob("*/run/worker@*"))) == 2)

    site.python(QUEUE)
    site.start("beat")
    eventually(lambda: site.count("core_job WHERE kind = 'nap' AND state = 'done'") == FLOOD)

    numbers, homes = zip(*map(str.split, (site.folder / "done").read_text().splitlines()), strict=True)
    assert sorted(map(int, numbers)) == list(range(FLOOD))
    assert Counter(homes)["first"] > FLOOD / 5
    assert Counter(homes)["second"] > FLOOD / 5
    tidied = "(SELECT min(finished_at) FROM core_job WHERE kind = 'tidy')"
    assert site.count(f"core_job WHERE kind = 'nap' AND finished_at > {tidied}") > FLOOD / 2
