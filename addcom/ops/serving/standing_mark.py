"""Holds the sweep's horizon back for the acts that have no mark of their own yet.

Those wait for a seat on another host than the sweep's, or are still on their way from the proxy that
stamped them. So the web process keeps one mark just behind them all. If it freezes, the mark stays.
"""

import threading
import time
from contextlib import ExitStack
from datetime import timedelta

from django.conf import settings
from django.db import connection

from addcom.core import clock, in_flight, receipts

STEP_SECONDS = 0.5
STALL_SECONDS = 3
FROM_THE_PROXY = timedelta(seconds=5)


def _keep() -> None:
    allowance = FROM_THE_PROXY if settings.STAMPING_PROXIES else timedelta()
    behind, last_step, resume_at = clock.now() - allowance, time.monotonic(), 0.0
    standing = ExitStack()
    while True:
        step = time.monotonic()
        if step - last_step > STALL_SECONDS:  # What piled up meanwhile needs a moment to come in.
            resume_at = step + FROM_THE_PROXY.total_seconds()
        last_step = step
        if step >= resume_at:
            behind = min([clock.now() - allowance, *receipts.acts_in_this_process()])
        previous, standing = standing, ExitStack()
        standing.enter_context(in_flight.mark(behind))
        previous.close()
        if connection.errors_occurred:
            connection.close()
            connection.errors_occurred = False
        time.sleep(STEP_SECONDS)


def start() -> None:
    if connection.vendor == "postgresql" or settings.STAMPING_PROXIES:
        threading.Thread(target=_keep, name="standing mark", daemon=True).start()
