"""Frees a web process's threads from a PostgreSQL server that has frozen.

Such a server keeps its connections open, and cannot enforce its own timeouts.
"""

import logging
import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import psycopg
from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from psycopg.pq import TransactionStatus

logger = logging.getLogger(__name__)
SUSPICIOUS_SECONDS, PROBE_SECONDS = 2, 4

is_silent = threading.Event()
_sessions: WeakSet[psycopg.Connection] = WeakSet()
_turn = threading.Lock()


def _remember(connection: BaseDatabaseWrapper, **_: Any) -> None:
    with _turn:
        _sessions.add(connection.connection)
    connection.connection.execute("SET lock_timeout = '5s'")  # Nor may a locked row hold a thread.


def _awaiting_an_answer() -> set[psycopg.Connection]:
    with _turn:
        return {each for each in _sessions if each.info.transaction_status == TransactionStatus.ACTIVE}


def _answers() -> bool:
    """A refusal is an answer too: it keeps nobody waiting."""
    try:
        psycopg.connect(**{**connection.get_connection_params(), "connect_timeout": PROBE_SECONDS}).close()
    except psycopg.OperationalError as error:
        return not isinstance(error, psycopg.errors.ConnectionTimeout)
    return True


def _hang_up(session: psycopg.Connection) -> None:
    """The thread that waits on it then gets the error of a lost connection."""
    with suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(session.fileno())) as line:
        line.shutdown(socket.SHUT_RDWR)


def _watch() -> None:
    while True:
        waiting = _awaiting_an_answer()
        time.sleep(1 if is_silent.is_set() else SUSPICIOUS_SECONDS)
        if not is_silent.is_set() and not waiting & _awaiting_an_answer():
            continue
        if _answers():
            is_silent.clear()
            continue
        if not is_silent.is_set():
            logger.error("The database has stopped answering")
        is_silent.set()
        for session in _awaiting_an_answer():
            _hang_up(session)


def start() -> None:
    connection_created.connect(_remember)
    threading.Thread(target=_watch, name="silent database", daemon=True).start()
