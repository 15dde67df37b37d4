import re
import threading
from unittest import mock

import pytest
from celery import shared_task
from django.core.management import CommandError, call_command
from django.db import connection

from addcom.core import commands, hooks, jobs
from addcom.core.db import lock, writing
from addcom.core.errors import Invalid, Refusal, ServiceDown
from addcom.core.models import Job
from addcom.ops import tasks
from tests.support.paths import ROOT

notes = []


@shared_task(name="test.note", title="Note")
def note(text=""):
    notes.append(text)


@shared_task(name="test.chain", title="Chain")
def chain():
    note.delay_on_commit(text="follower")


@shared_task(name="test.fail", title="Fail")
def fail():
    notes.append("fail")
    raise OSError("No space left on device")


@shared_task(name="test.refuse", title="Refuse")
def refuse():
    raise Invalid("There is no such unit.")


@shared_task(name="test.stall", title="Stall")
def stall():
    notes.append("stall")
    raise Invalid("The upload cannot be read.") from ServiceDown("The file storage is away")


@pytest.fixture
def done(db, travel, monkeypatch):
    """What the tasks above did. A message that is sent is handled at once, as by a worker."""
    travel("2026-07-01 09:00")
    notes.clear()
    monkeypatch.setattr(jobs, "send", deliver)
    monkeypatch.setattr(hooks.PENDING, "receivers", list)
    return notes


def deliver(job):
    jobs.tasks()[job.kind].apply(kwargs=job.arguments, task_id=str(job.pk))


def work():
    for job in jobs.unfinished():
        deliver(job)


def in_thread(function):
    def run():
        try:
            function()
        finally:
            connection.close()

    thread = threading.Thread(target=run)
    thread.start()
    return thread


def test_the_same_job_waits_only_once_and_a_second_message_does_nothing(done):
    for job in [note.delay_on_commit(text=text) for text in "aab"]:
        deliver(job)
    assert done == ["a", "b"]


def test_a_task_that_is_called_just_runs(done):
    note("a")
    assert done == ["a"] and not Job.objects.exists()


def test_a_message_from_beat_is_recorded_too(done):
    note.apply()
    assert list(Job.objects.values_list("kind", "state")) == [("test.note", "done")]


def test_a_job_is_dropped_with_its_transaction(done):
    with jobs.inline(), pytest.raises(Invalid), writing():
        note.delay_on_commit()
        raise Invalid("No.")
    assert done == [] and not Job.objects.exists()


def test_inline_finishes_its_own_jobs_and_their_followers_but_no_others(done):
    note.delay_on_commit(text="another's")
    with jobs.inline():
        chain.delay_on_commit()
    assert done == ["follower"]


def test_inline_can_leave_some_kinds_to_the_worker(done):
    with jobs.inline(leave=["test.note"]):
        chain.delay_on_commit()
    assert done == [] and [job.kind for job in jobs.unfinished()] == ["test.note"]


def test_a_failure_is_tried_five_times_with_growing_waits(done, travel):
    failing = fail.delay_on_commit()
    tries = {"09:00:00": 1, "09:00:08": 1, "09:00:10": 2, "09:01:08": 2, "09:01:10": 3, "09:06:10": 4}
    for time, count in {**tries, "09:36:08": 4, "09:36:10": 5, "23:00:00": 5}.items():
        travel(f"2026-07-01 {time}")
        work()
        assert len(done) == count, time
    failing.refresh_from_db()
    assert (failing.state, failing.error) == ("failed", "No space left on device")
    assert jobs.failure(fail).explanation == jobs.UNEXPECTED


def test_asking_again_ends_the_wait(done):
    for _ in range(2):
        fail.delay_on_commit()
        work()
    assert len(done) == 2


def test_a_refusal_is_tried_again_only_on_request(done):
    refuse.delay_on_commit()
    work()
    assert list(Job.objects.values_list("state", "attempts")) == [("failed", 1)]
    assert jobs.failure(refuse).explanation == "There is no such unit."
    jobs.retry(jobs.failure(refuse))
    assert jobs.failure(refuse) is None
    assert Job.objects.get().state == "queued"


def test_a_job_waits_out_an_outage_for_a_day(done, travel):
    stall.delay_on_commit()
    for minute in range(10):
        travel(f"2026-07-01 09:0{minute}")
        work()
    assert len(done) == 10
    assert Job.objects.get().state == "queued"
    travel("2026-07-02 09:00")
    work()
    assert Job.objects.get().state == "failed"


def test_a_lost_message_and_a_dead_process_are_caught_up(done, travel):
    note.delay_on_commit(text="lost")
    Job.objects.create(kind="test.note", arguments={"text": "died"}, state="running", attempts=1)
    killer = Job.objects.create(kind="test.note", arguments={"text": "kills"}, state="running", attempts=5)
    unknown = Job.objects.create(kind="of another version")
    travel("2026-07-01 09:01")
    tasks.catch_up()
    assert done == ["lost", "died"]
    assert set(Job.objects.filter(state="failed")) == {killer, unknown}


def test_what_rows_show_as_pending_is_queued_unless_it_waits_or_has_failed(done, monkeypatch):
    monkeypatch.setattr(hooks.PENDING, "receivers", lambda: [lambda: [note.s(text="stale"), refuse.s()]])
    for _ in range(2):
        tasks.queue_pending()
    work()
    tasks.queue_pending()
    assert [job.kind for job in Job.objects.order_by("pk")] == ["test.note", "test.refuse", "test.note"]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("outcome", [chain, refuse], ids=["chain", "refuse"])
def test_a_command_waits_for_the_worker_that_took_its_job(done, outcome, monkeypatch):
    started, release, workers = threading.Event(), threading.Event(), []
    monkeypatch.setattr(jobs, "send", lambda job: None)

    def slow(run=outcome.run):
        started.set()
        release.wait(60)
        run()

    def command():
        with jobs.inline():
            taken = outcome.delay_on_commit()
            workers.append(in_thread(lambda: deliver(taken)))
            started.wait(60)
            tasks.catch_up()  # A live job is not taken over.
            threading.Timer(0.2, release.set).start()

    with mock.patch.object(jobs.tasks()[outcome.name], "run", slow):
        if outcome is chain:
            command()
            assert done == ["follower"]
        else:
            with pytest.raises(Refusal, match="no such unit"):
                command()
        workers[0].join()
    assert Job.objects.get(kind=outcome.name).attempts == 1


@pytest.mark.django_db(transaction=True)
def test_a_lock_has_one_holder():
    seen = []

    def attempt():
        with lock("name", wait=False) as held:
            seen.append(held)

    with lock("name"):
        in_thread(attempt).join()
    in_thread(attempt).join()
    assert seen == [False, True]


def test_old_jobs_are_pruned_but_for_the_last_of_each_kind(done, travel):
    queued = [note.delay_on_commit(text="a"), note.delay_on_commit(text="b"), refuse.delay_on_commit()]
    work()
    travel("2026-07-07 09:00")
    tasks.tidy()
    assert Job.objects.count() == 3
    travel("2026-07-09 09:00")
    tasks.tidy()
    assert list(Job.objects.order_by("pk")) == queued[1:]


def test_a_dead_broker_is_asked_once_and_the_jobs_wait(db, monkeypatch, django_capture_on_commit_callbacks):
    monkeypatch.setattr(jobs, "_broker_rests_until", 0)
    with (
        mock.patch.object(jobs.Task, "apply_async", side_effect=OSError) as publish,
        django_capture_on_commit_callbacks(execute=True),
    ):
        for text in "abc":
            note.delay_on_commit(text=text)
    assert (publish.call_count, jobs.unfinished().count()) == (1, 3)


def test_a_job_that_raises_holds_up_no_other(done):
    with pytest.raises(OSError), jobs.inline():
        fail.delay_on_commit()
        note.delay_on_commit(text="next")
    assert done == ["fail", "next"]


def test_draining_goes_on_past_a_failure_and_then_raises_it(done):
    for task in (fail, refuse, chain):
        task.delay_on_commit()
    with pytest.raises(OSError):
        jobs.drain()
    assert done == ["fail", "follower"]


def test_a_command_whose_job_fails_says_that_its_own_work_is_saved(done):
    class Command(commands.Command):
        def handle(self, **_):
            fail.delay_on_commit()

    with pytest.raises(CommandError, match="(?s)own work is saved.*No space left on device"):
        call_command(Command())


def test_a_worker_knows_every_task(site):
    """It imports only each app's `tasks`, while the tests have imported everything."""
    source = "".join(path.read_text() for path in (ROOT / "addcom").rglob("*.py"))
    declared = set(re.findall(r'@shared_task\(\s*name="([\w.]+)"', source)) - {"catch_up"}
    assert set(site.python("from addcom.core import jobs; print(*jobs.tasks())").split()) == declared
