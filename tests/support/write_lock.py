"""The rule of the write lock, enforced in every test, and a way to hold that lock across midnight.

No outside service is used under `writing()`: if it froze, nobody could file.
"""

import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import ContextVar
from datetime import date, timedelta
from functools import wraps
from pathlib import Path
from unittest import mock

import pytest
from django.core.files.storage import FileSystemStorage
from django.core.mail import EmailMessage
from django.db import connections
from storages.backends.s3 import S3Storage

from addcom.core import db
from tests.support.paths import ROOT

STORAGE_CALLS = ["open", "save", "delete", "exists", "size", "listdir"]
CAN_STALL = [
    ("Storage", FileSystemStorage, STORAGE_CALLS),
    ("Storage", S3Storage, STORAGE_CALLS),
    ("Mail", EmailMessage, ["send"]),
]
PATIENCE = 60

_faults = []
_excused = ContextVar("excused", default=False)


def note(fault):
    """Noted, not raised: the code under test might catch an exception."""
    package = ROOT / "addcom"
    frames = [frame for frame in traceback.extract_stack() if Path(frame.filename).is_relative_to(package)]
    places = [f"{Path(frame.filename).relative_to(package)}:{frame.lineno}" for frame in frames]
    trail = " > ".join(place for place in places if "middleware" not in place)
    if (text := f"{fault}: {trail}") not in _faults:
        _faults.append(text)


def watched(service, function):
    @wraps(function)
    def call(*arguments, **options):
        if not db.is_writing() or _excused.get():
            return function(*arguments, **options)
        note(f"{service} was used under the write lock")
        token = _excused.set(True)  # One call is one fault, whatever it calls in turn.
        try:
            return function(*arguments, **options)
        finally:
            _excused.reset(token)

    return call


@pytest.fixture(autouse=True, scope="session")
def watch_the_write_lock():
    with ExitStack() as patches:
        for service, owner, names in CAN_STALL:
            for name in names:
                patches.enter_context(mock.patch.object(owner, name, watched(service, getattr(owner, name))))
        yield


@pytest.fixture(autouse=True)
def write_lock_faults(watch_the_write_lock):
    yield _faults
    faults = _faults.copy()
    _faults.clear()
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


@pytest.fixture
def across_midnight(transactional_db, travel):
    """`across_midnight("2026-06-15", act, meanwhile=sweep)` returns what `act()` returns.

    The act, a request made with a test client, is sent at 23:59:56 on that day, while the write lock is
    held. The clock moves to 00:00:05, `meanwhile()` overtakes the act, and only then is the lock let go.
    """

    def run(last_day, act, meanwhile=lambda: None):
        waiting, released = threading.Event(), threading.Event()
        holder = threading.current_thread()

        def wait_for_midnight(*arguments, begin=db._begin):
            if threading.current_thread() is not holder:
                waiting.set()
                released.wait(PATIENCE)
            begin(*arguments)

        def send():
            try:
                return act()
            finally:
                waiting.set()
                connections.close_all()

        travel(f"{last_day} 23:59:56")
        token = _excused.set(True)
        try:
            with mock.patch.object(db, "_begin", wait_for_midnight), ThreadPoolExecutor(1) as thread:
                try:
                    with db.writing():
                        outcome = thread.submit(send)
                        assert waiting.wait(PATIENCE), "the act never asked for the write lock"
                        travel(f"{date.fromisoformat(str(last_day)) + timedelta(days=1)} 00:00:05")
                        meanwhile()
                finally:
                    released.set()
                return outcome.result()
        finally:
            _excused.reset(token)

    return run
