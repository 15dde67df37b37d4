import threading
from datetime import timedelta
from unittest import mock

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from addcom.core import celery, clock, commands, jobs, schedule
from addcom.core.db import after_commit, lock, writing
from addcom.core.errors import Invalid, Refusal, ServiceDown
from addcom.core.models import Job


@pytest.fixture
def done(db, monkeypatch, travel):
    """Replaces the project's jobs with a few that note what they did."""
    travel("2026-07-01 09:00")
    notes = []

    def fail():
        notes.append("fail")
        raise OSError("No space left on device")

    def refuse():
        raise Invalid("There is no such unit.")

    def stall():
        notes.append("stall")
        raise Invalid("The upload cannot be read.") from ServiceDown("The file storage is away")

    kinds = {
        "bulk": jobs.Kind(lambda number=0: notes.append(number), None, bulk=True),
        "stall": jobs.Kind(stall, None),
        "note": jobs.Kind(lambda text="": notes.append(text), None),
        "chain": jobs.Kind(lambda: jobs.enqueue("note", text="follower"), None),
        "hourly": jobs.Kind(lambda: notes.append("hourly"), timedelta(hours=1)),
        "fail": jobs.Kind(fail, None),
        "refuse": jobs.Kind(refuse, None),
    }
    monkeypatch.setattr(jobs, "kinds", lambda: kinds)
    return notes


def work():
    while schedule.run_next():
        pass


def in_thread(function):
    def run():
        try:
            function()
        finally:
            connection.close()

    thread = threading.Thread(target=run)
    thread.start()
    return thread


def test_the_same_job_waits_only_once(done):
    for text in "aab":
        jobs.enqueue("note", text=text)
    work()
    assert done == ["a", "b"]


def test_many_calls_are_queued_at_once_but_none_that_waits_already(done):
    jobs.enqueue("note", text="b")
    with jobs.inline():
        jobs.queue_each(jobs.kinds()["note"].function, [{"text": text} for text in "abca"])
    assert sorted(done) == ["a", "b", "c"]


def test_a_job_is_dropped_with_its_transaction(done):
    with jobs.inline(), pytest.raises(Invalid), writing():
        jobs.enqueue("note")
        raise Invalid("No.")
    assert done == [] and not Job.objects.exists()


def test_inline_finishes_its_own_jobs_and_their_followers_but_no_others(done):
    jobs.enqueue("note", text="another's")
    with jobs.inline():
        jobs.enqueue("chain")
    assert done == ["follower"]


def test_inline_can_leave_some_kinds_to_the_worker(done):
    with jobs.inline(leave=["note"]):
        jobs.enqueue("chain")
    assert done == [] and [job.kind for job in jobs.unfinished()] == ["note"]


def test_a_failure_is_tried_five_times_with_growing_waits(done, travel):
    failing = jobs.enqueue("fail")
    tries = {"09:00:00": 1, "09:00:09": 1, "09:00:10": 2, "09:01:09": 2, "09:01:10": 3, "09:06:10": 4}
    for time, count in {**tries, "09:36:09": 4, "09:36:10": 5, "23:00:00": 5}.items():
        travel(f"2026-07-01 {time}")
        work()
        assert len(done) == count, time
    failing.refresh_from_db()
    assert (failing.state, failing.error) == ("failed", "No space left on device")


def test_asking_again_ends_the_wait(done):
    for _ in range(2):
        jobs.enqueue("fail")
        work()
    assert len(done) == 2


def test_a_refusal_is_not_tried_again(done):
    jobs.enqueue("refuse")
    work()
    assert list(Job.objects.values_list("state", "attempts")) == [("failed", 1)]


def test_a_job_whose_process_died_runs_again(done):
    Job.objects.create(kind="note", state="running", attempts=1)
    work()
    assert list(Job.objects.values_list("state", "attempts")) == [("done", 2)]


def test_a_kind_that_no_worker_is_running_goes_first(done):
    Job.objects.create(kind="note", arguments={"text": "a"}, state="running")
    jobs.enqueue("note", text="b")
    jobs.enqueue("hourly")
    work()
    assert done == ["hourly", "a", "b"]


def test_a_job_that_keeps_killing_its_process_is_given_up(done):
    Job.objects.create(kind="note", state="running", attempts=5)
    work()
    assert done == [] and Job.objects.get().state == "failed"


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("outcome", ["chain", "refuse"])
def test_a_command_waits_for_the_worker_that_took_its_job(done, outcome):
    started, release = threading.Event(), threading.Event()

    def slow():
        started.set()
        release.wait(60)
        jobs.kinds()[outcome].function()

    def command():
        with jobs.inline():
            taken = jobs.enqueue("slow")
            workers.append(in_thread(lambda: jobs.run(taken.pk)))
            started.wait(60)
            assert not schedule.run_next()  # A live job is not taken over.
            threading.Timer(0.2, release.set).start()

    workers = []
    jobs.kinds()["slow"] = jobs.Kind(slow, None)
    if outcome == "chain":
        command()
        assert done == ["follower"]
    else:
        with pytest.raises(Refusal, match="no such unit"):
            command()
    workers[0].join()
    assert Job.objects.get(kind="slow").attempts == 1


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


def test_a_periodic_job_runs_at_the_start_and_then_once_a_period(done, travel):
    for time, starting, count in [("09:00", 0, 1), ("09:59", 0, 1), ("10:00", 0, 2), ("10:01", 1, 3)]:
        travel(f"2026-07-01 {time}")
        schedule.queue_periodic(starting=starting)
        work()
        assert len(done) == count, time


def test_old_jobs_are_pruned_but_for_the_last_of_each_kind(done, travel):
    queued = [jobs.enqueue("note", text="a"), jobs.enqueue("note", text="b"), jobs.enqueue("refuse")]
    work()
    travel("2026-07-07 09:00")
    schedule.prune()
    assert Job.objects.count() == 3
    travel("2026-07-09 09:00")
    schedule.prune()
    assert list(Job.objects.order_by("pk")) == queued[1:]


def test_a_hanging_broker_does_not_hold_up_the_caller(done, monkeypatch, django_capture_on_commit_callbacks):
    asked, release = threading.Event(), threading.Event()
    monkeypatch.setattr(celery.work, "delay", lambda: (asked.set(), release.wait()))
    with django_capture_on_commit_callbacks(execute=True):
        jobs.enqueue("note")
    assert asked.wait(60)
    release.set()


def test_a_job_that_raises_holds_up_no_other(done):
    with pytest.raises(OSError), jobs.inline():
        jobs.enqueue("fail")
        jobs.enqueue("note", text="next")
    assert done == ["fail", "next"]


def test_draining_goes_on_past_a_failure_and_then_raises_it(done):
    for kind in ("fail", "refuse", "chain"):
        jobs.enqueue(kind)
    with pytest.raises(OSError):
        jobs.drain()
    assert done == ["fail", "follower"]


def test_a_command_whose_job_fails_says_that_its_own_work_is_saved(done):
    class Command(commands.Command):
        def handle(self, **_):
            jobs.enqueue("fail")

    with pytest.raises(CommandError, match="(?s)own work is saved.*No space left on device"):
        call_command(Command())


def test_the_cause_of_a_failure_is_kept_with_words_that_anyone_may_read(done):
    fail = jobs.kinds()["fail"].function
    jobs.queue(fail)
    assert jobs.failure(fail) is None
    work()
    assert jobs.failure(fail).error == "No space left on device"
    assert jobs.failure(fail).explanation == jobs.UNEXPECTED


def test_a_failed_job_that_is_retried_is_a_failure_no_more(done):
    refuse = jobs.kinds()["refuse"].function
    jobs.queue(refuse)
    work()
    assert jobs.failure(refuse).explanation == "There is no such unit."
    jobs.retry(jobs.failure(refuse))
    assert jobs.failure(refuse) is None
    assert Job.objects.get().state == "queued"


def test_a_job_waits_out_an_outage_for_a_day(done, travel):
    jobs.enqueue("stall")
    for minute in range(10):
        travel(f"2026-07-01 09:0{minute}")
        work()
    assert len(done) == 10
    assert Job.objects.get().state == "queued"
    travel("2026-07-02 09:00")
    work()
    assert Job.objects.get().state == "failed"


def test_other_work_goes_before_a_flood(done):
    for number in range(3):
        jobs.enqueue("bulk", number=number)
    schedule.run_next()
    jobs.enqueue("note", text="mail")
    work()
    assert done == [0, "mail", 1, 2]


@pytest.mark.django_db(transaction=True)
def test_a_flood_leaves_one_of_a_workers_processes_free(done, settings):
    settings.JOB_PROCESSES, settings.WAKE_WORKERS = 2, False
    started, release = threading.Event(), threading.Event()
    jobs.kinds()["long"] = jobs.Kind(lambda: (started.set(), release.wait(60)), None, bulk=True)
    jobs.enqueue("long")
    busy = in_thread(schedule.run_next)
    started.wait(60)
    jobs.enqueue("bulk")
    jobs.enqueue("note", text="mail")
    work()
    meanwhile = list(done)
    release.set()
    busy.join()
    assert meanwhile == ["mail"]


@pytest.mark.parametrize(("silent_for", "is_cut_off"), [(90, False), (91, True)])
def test_a_running_job_is_cut_off_after_90_seconds_without_a_sign_of_life(done, silent_for, is_cut_off):
    Job.objects.create(kind="note", state="running", alive_at=clock.now() - timedelta(seconds=silent_for))
    with mock.patch.object(jobs, "lock") as taken, mock.patch.object(jobs, "break_lock") as break_lock:
        taken().__enter__.return_value = False
        work()
    assert break_lock.called == is_cut_off


def test_a_step_that_fails_after_the_commit_leaves_the_act_standing(
    db, django_capture_on_commit_callbacks, caplog
):
    with django_capture_on_commit_callbacks(execute=True), writing():
        after_commit(int, "no number")
    assert "A step that follows a saved act failed" in caplog.text
