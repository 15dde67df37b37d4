"""The holder of the write lock goes first in its process, but cannot keep the others waiting."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from addcom.core import right_of_way
from addcom.core.db import writing


def query():
    return right_of_way.give_way(lambda: "answered")


def test_another_threads_query_waits_for_the_end_of_the_hold(db, monkeypatch):
    monkeypatch.setattr(right_of_way, "LONGEST_SECONDS", 600)
    with ThreadPoolExecutor(1) as thread:
        with writing():
            other = thread.submit(query)
            with pytest.raises(TimeoutError):
                other.result(timeout=0.1)
            assert query() == "answered"
        assert other.result(timeout=60) == "answered"


def test_a_hold_that_goes_on_stops_no_reader(db):
    answered = threading.Event()
    with writing():
        threading.Thread(target=right_of_way.give_way, args=[answered.set]).start()
        assert answered.wait(60)
