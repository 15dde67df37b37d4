"""Rows that a transaction inserts first, while another thread has the write lock."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from django.db import connection, connections, transaction

from addcom.claims.models import Span
from addcom.claims.services.filing.span_changes import COLUMNS
from addcom.core import bulk, db
from addcom.core.errors import Busy
from addcom.core.models import Job

pytestmark = pytest.mark.django_db(transaction=True)


@contextmanager
def another_writer():
    """It has the lock until the block ends, or sets the event that it is given."""
    holding, let_go = threading.Event(), threading.Event()

    def hold():
        try:
            with db.writing():
                holding.set()
                let_go.wait(60)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(hold)
        try:
            assert holding.wait(60)
            yield let_go
        finally:
            let_go.set()


def insert():
    Job.objects.create(kind="made up")


def test_they_are_gone_if_the_lock_does_not_come():
    with another_writer(), db.session(0.1), pytest.raises(Busy), db.writing(insert):
        pass
    assert not Job.objects.exists()


@pytest.mark.postgresql
def test_they_wait_for_no_lock_and_are_stored_once_after_several_tries(monkeypatch):
    monkeypatch.setattr(db, "TRY_SECONDS", 0.05)
    tries = []
    with another_writer() as let_go:

        def insert_and_count():
            insert()
            tries.append(connection.in_atomic_block)
            if len(tries) == 3:
                let_go.set()

        with db.writing(insert_and_count):
            pass
    assert tries[:3] == [True] * 3
    assert Job.objects.count() == 1


def test_prepared_rows_wait_for_no_writer_and_go_in_once_each_under_their_own_id():
    def spans(unit, count):
        return [[unit, "2026-05-26", slot, slot, "confirmed", True, "", None, None] for slot in range(count)]

    with ExitStack() as stack:
        with another_writer():
            insert_many = stack.enter_context(bulk.prepared(Span, COLUMNS, spans("A", 1201)))
            insert_few = stack.enter_context(bulk.prepared(Span, COLUMNS, spans("B", 2)))
        with db.writing():
            insert_many(1)
            transaction.set_rollback(True)
        with db.writing():
            insert_few(3)
            insert_many(2)
    assert list(Span.objects.order_by("pk").values_list("claim", "unit", "first")) == [
        (3, "B", 0),
        (3, "B", 1),
        *((2, "A", slot) for slot in range(1201)),
    ]
