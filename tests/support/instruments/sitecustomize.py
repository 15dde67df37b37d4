"""Loaded by every process of a test's site: moves its clock, and can halt or freeze it in mid-transaction."""

import os
import signal
import time
from pathlib import Path

if offset := os.environ.get("TEST_CLOCK_OFFSET"):
    import time_machine

    time_machine.travel(time.time() + float(offset)).start()
    time.time()  # The moved clock starts to run when it is first read.

if offset and os.environ.get("ADDCOM_S3_BUCKET"):  # A real S3 server refuses a signature from another day.
    from datetime import UTC

    import botocore.auth

    botocore.auth.get_current_datetime = lambda: time_machine.escape_hatch.datetime.datetime.now(UTC)

if statement := os.environ.get("TEST_HALT_AFTER"):
    from django.db.backends.signals import connection_created

    def halt(execute, sql, *arguments):
        result = execute(sql, *arguments)
        if sql.startswith(statement) and not os.environ.get("TEST_FREEZE"):
            Path("halted").touch()
            time.sleep(3600)
        elif sql.startswith(statement) and not Path("halted").exists():
            Path("halted").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return result

    connection_created.connect(lambda connection, **_: connection.execute_wrappers.append(halt), weak=False)
