"""Real workers: how they share a flood of jobs, retry one that fails, and cut off one that hangs."""

from collections import Counter

import pytest

from tests.support.servers import eventually

FLOOD = 42
SETTINGS = "from addcom.config.settings import *\nINSTALLED_APPS = [*INSTALLED_APPS, 'made_up']\n"
TASKS = """
import signal, time
from datetime import timedelta
from celery import shared_task
from django.conf import settings
from addcom.core import jobs

jobs.BACKOFF[:] = [timedelta(seconds=1)]

@shared_task(name="nap", title="Nap", bulk=True)
def nap(number):
    time.sleep(0.5)
    with open("done", "a") as done:
        done.write(f"{number} {settings.HOME.name}\\n")

@shared_task(name="hang", title="Hang", soft_time_limit=1, time_limit=3)
def hang(is_deaf):
    if is_deaf:
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    time.sleep(3600)
"""
QUEUE_A_FLOOD = f"""
from addcom.core import jobs
for number in range({FLOOD}):
    jobs.tasks()["nap"].delay_on_commit(number=number)
jobs.tasks()["tidy"].delay_on_commit()
"""


@pytest.fixture(autouse=True)
def made_up_tasks(site):
    (site.folder / "made_up").mkdir()
    (site.folder / "made_up" / "models.py").write_text(TASKS)
    (site.folder / "with_tasks.py").write_text(SETTINGS)
    site.env.update(ADDCOM_SETTINGS="with_tasks", PYTHONPATH=f"{site.env['PYTHONPATH']}:{site.folder}")


def assert_other_work_went_first(site):
    eventually(lambda: site.count("core_job WHERE kind = 'nap' AND state = 'done'") == FLOOD)
    tidied = "(SELECT min(finished_at) FROM core_job WHERE kind = 'tidy')"
    assert site.count(f"core_job WHERE kind = 'nap' AND finished_at > {tidied}") > FLOOD / 3


@pytest.mark.postgresql
@pytest.mark.redis
def test_two_workers_with_homes_of_their_own_share_a_flood(site):
    site.start_redis()
    for home in ("first", "second"):
        site.start("worker", env={**site.env, "ADDCOM_HOME": str(site.folder / home)})
    eventually(lambda: len(list(site.folder.glob("*/run/worker@*"))) == 2)

    site.python(QUEUE_A_FLOOD)

    assert_other_work_went_first(site)
    numbers, homes = zip(*map(str.split, (site.folder / "done").read_text().splitlines()), strict=True)
    assert sorted(map(int, numbers)) == list(range(FLOOD))
    assert min(Counter(homes)[home] for home in ("first", "second")) > FLOOD / 5


def test_other_work_overtakes_a_flood_and_a_job_that_hangs_is_cut_off_retried_and_given_up(site):
    site.python(QUEUE_A_FLOOD)
    site.start("worker")
    assert_other_work_went_first(site)

    site.python("from made_up.models import hang; [hang.delay_on_commit(is_deaf=x) for x in (False, True)]")
    eventually(lambda: site.count("core_job WHERE state = 'failed'"))
    site.start("beat")
    eventually(lambda: site.count("core_job WHERE state = 'failed'") == 2)
    assert site.query("SELECT attempts, error FROM core_job WHERE kind = 'hang' ORDER BY id") == [
        (2, "It ran past its time limit, and was cut off."),
        (2, "Its process was stopped."),
    ]
