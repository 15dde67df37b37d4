"""Opens DuckDB. A connection can reach nothing but the scratch folder and the folders that it is given."""

import atexit
import json
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.conf import settings

from addcom.market.store import scratch

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection as Connection
else:
    Connection = Any

MEMORY_LIMIT = "500MB"  # Past it DuckDB spills to disk. The process as a whole stays under 1 GB.
MAX_THREADS = 4  # Each thread has buffers of its own.
MAX_IDLE = 3
BRIEF_SECONDS = 1  # A database that has worked for longer is closed, which gives its memory back.


@dataclass
class Database:
    """Empty, and in memory. Opening one takes longer than most queries, so it serves one user after another.

    Each has a connection of its own, and its temporary tables, views and variables go with that.
    """

    folders: list[str]
    spill_name: str
    handle: Connection


_idle: list[Database] = []
_turn = threading.Lock()


def _take(folders: list[str]) -> Database:
    import duckdb  # Slow to import, and most pages never need it.

    with _turn:
        for place, database in enumerate(_idle):
            if database.folders == folders:
                return _idle.pop(place)
    spill_name = scratch.new_name()
    handle = duckdb.connect(
        config={
            "memory_limit": MEMORY_LIMIT,
            "threads": min(os.cpu_count() or 1, MAX_THREADS),
            "temp_directory": str(settings.SCRATCH / spill_name),
            "preserve_insertion_order": False,
            "enable_external_file_cache": False,
            "autoload_known_extensions": False,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
    )
    handle.execute(f"SET allowed_directories = {define(handle, 'allowed', folders)}")
    handle.execute("SET allowed_configs = ['enable_progress_bar']")
    handle.execute("SET enable_external_access = false; SET lock_configuration = true")
    return Database(folders, spill_name, handle)


def _close_idle(keep: int = 0) -> None:
    with _turn:
        while len(_idle) > keep:
            _idle.pop().handle.close()


atexit.register(_close_idle)
os.register_at_fork(before=_close_idle)  # A database's threads would not come along.


@contextmanager
def connect(folders: Iterable[Path]) -> Iterator[Connection]:
    database, began = _take([str(folder) for folder in (settings.SCRATCH, *folders)]), time.monotonic()
    try:
        with scratch.folder(database.spill_name), database.handle.cursor() as connection:
            yield connection.execute("SET enable_progress_bar = false")
    except BaseException:
        database.handle.close()
        raise
    with _turn:
        _idle.insert(0, database)
    _close_idle(keep=MAX_IDLE if time.monotonic() - began < BRIEF_SECONDS else 0)


def define(connection: Connection, variable: str, value: Any, shape: Any = ("VARCHAR",)) -> str:
    """Hand data to SQL without pasting it there. Returns the expression that stands for it."""
    connection.execute(f"SET VARIABLE {variable} = from_json(?, '{json.dumps(shape)}')", [json.dumps(value)])
    return f"getvariable('{variable}')"


def parquet(connection: Connection, variable: str, paths: Iterable[Path]) -> str:
    """Return SQL that reads these Parquet files."""
    return f"read_parquet({define(connection, variable, list(map(str, paths)))}, hive_partitioning = false)"
