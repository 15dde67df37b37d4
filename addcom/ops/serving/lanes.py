"""Keeps one kind of request from taking the places of another, so that filing stays possible.

The web server has a thread for every request that it will hold, so each is stamped as it comes in.
Only a few work at once: a lane has so many seats, and each seat is a connection to the database.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from queue import Empty, LifoQueue
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.http import FileResponse, StreamingHttpResponse
from django.urls import reverse

from addcom.config import limits
from addcom.core import in_flight, receipts, right_of_way
from addcom.core.errors import Busy
from addcom.ops.serving import arrival, silent_database
from addcom.ops.serving.arrival import Arrival

Application = Callable[[WSGIEnvironment, StartResponse], Any]
SEATS = {"filing": 3, "changes": 4, "pages": 6, "probes": 1}
WAITING = 64  # In each lane. Any more are turned away at once.
SEAT_PATIENCE = 15
THREADS = sum(SEATS.values()) + len(SEATS) * (WAITING + 1)
FILING_ROUTES = ("api:file_claims", "file_entitlements", "file_by_time")
PROBE_ROUTES = ("healthz", "metrics")
CROWDED = "Too many requests are waiting"


class Lane:
    def __init__(self, seats: int) -> None:
        self.places = threading.Semaphore(seats + WAITING)
        self.seats: LifoQueue[BaseDatabaseWrapper] = LifoQueue()
        for _ in range(seats):
            connection = connections.create_connection(DEFAULT_DB_ALIAS)
            connection.inc_thread_sharing()
            connection.execute_wrappers.append(right_of_way.give_way)
            self.seats.put(connection)

    @contextmanager
    def seat(self, patience: float) -> Iterator[None]:
        if not self.places.acquire(blocking=False):
            raise Busy(CROWDED)
        with ExitStack() as stack:
            stack.callback(self.places.release)
            try:
                connection = self.seats.get(timeout=patience)
            except Empty:
                raise Busy(CROWDED) from None
            stack.callback(self.seats.put, connection)
            connections[DEFAULT_DB_ALIAS] = connection
            try:
                yield
            finally:
                del connections[DEFAULT_DB_ALIAS]
                connection.close_if_unusable_or_obsolete()


@cache
def _paths(routes: tuple[str, ...]) -> set[str]:
    return {reverse(route) for route in routes}


def lane_of(path: str, is_act: bool) -> str:
    if path in _paths(PROBE_ROUTES):
        return "probes"
    if is_act:
        return "filing" if path in _paths(FILING_ROUTES) else "changes"
    return "pages"


def _await_the_database(came: Arrival) -> None:
    until = time.monotonic() + (came.patience() if came.is_last_chance else 0)
    while silent_database.is_silent.is_set():
        if time.monotonic() >= until:
            raise Busy("The database is not answering")
        time.sleep(0.2)


class Lanes:
    """The WSGI application that stands in front of Django's."""

    def __init__(self, application: Application) -> None:
        self.application = application
        self.lanes = {name: Lane(seats) for name, seats in SEATS.items()}

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        came = arrival.of(environ)
        environ.pop("wsgi.file_wrapper", None)  # So that Django hands over the response itself.
        with ExitStack() as admitted:
            if came.is_act:
                admitted.enter_context(receipts.awaited(came.at))
                admitted.enter_context(in_flight.mark_in_this_home(came.at))
            lane = self.lanes[lane_of(environ["PATH_INFO"], came.is_act)]
            try:
                _await_the_database(came)
                admitted.enter_context(lane.seat(came.patience(SEAT_PATIENCE)))
                _await_the_database(came)  # It may have fallen silent during the wait for a seat.
            except Busy as busy:
                came.turned_away = str(busy)
            response = self.application(environ, start_response)
            if not isinstance(response, StreamingHttpResponse) or isinstance(response, FileResponse):
                admitted.close()  # The answer is made, so a slow reader need keep no seat.
            try:
                yield from response
            finally:
                response.close()
        if came.turned_away or environ.get(limits.UNREAD_BODY):
            limits.discard_body(environ)
