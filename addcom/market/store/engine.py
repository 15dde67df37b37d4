"""DuckDB, as a library. A connection can reach nothing but the scratch folder and the files it is given."""

import atexit
import json
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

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


class Reach(NamedTuple):
    folders: tuple[Path, ...]
    files: tuple[Path, ...]


@dataclass
class Database:
    """Empty, and in memory. Opening one takes longer than most queries, so it serves one user after another.

    Each has a connection of its own, and its temporary tables, views and variables go with that.
    """

    reach: Reach
    spill_name: str
    handle: Connection


_idle: list[Database] = []
_turn = threading.Lock()


def _open(reach: Reach) -> Database:
    import duckdb  # Slow to import, and most pages never need it.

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
    for setting, paths in [("allowed_directories", reach.folders), ("allowed_paths", reach.files)]:
        handle.execute(f"SET {setting} = {define(handle, 'allowed', [str(path) for path in paths])}")
    handle.execute("SET allowed_configs = ['enable_progress_bar']")
    handle.execute("SET enable_external_access = false; SET lock_configuration = true")
    return Database(reach, spill_name, handle)


def _take(reach: Reach) -> Database:
    with _turn:
        for place, database in enumerate(_idle):
            if database.reach == reach:
                return _idle.pop(place)
    return _open(reach)


def _close_idle(keep: int = 0) -> None:
    with _turn:
        while len(_idle) > keep:
            _idle.pop().handle.close()


atexit.register(_close_idle)
os.register_at_fork(before=_close_idle)  # A database's threads would not come along.


def _outside_scratch(paths: Iterable[Path]) -> tuple[Path, ...]:
    return tuple(path for path in paths if not path.is_relative_to(settings.SCRATCH))


def another(connection: Connection) -> Connection:
    """A connection with the same reach and with temporary tables of its own, as each thread needs."""
    return connection.cursor().execute("SET enable_progress_bar = false")


@contextmanager
def connect(folders: Iterable[Path], files: Iterable[Path] = ()) -> Iterator[Connection]:
    reach = Reach((settings.SCRATCH, *_outside_scratch(folders)), _outside_scratch(files))
    database, began, can_serve_again = _take(reach), time.monotonic(), False
    try:
        with scratch.folder(database.spill_name), another(database.handle) as connection:
            yield connection
        can_serve_again = not reach.files and time.monotonic() - began < BRIEF_SECONDS
    finally:
        if can_serve_again:
            with _turn:
                _idle.insert(0, database)
            _close_idle(keep=MAX_IDLE)
        else:
            database.handle.close()


def define(connection: Connection, variable: str, value: Any, shape: Any = ("VARCHAR",)) -> str:
    """Hand data to SQL without pasting it there. Returns the expression that stands for it."""
    connection.execute(f"SET VARIABLE {variable} = from_json(?, '{json.dumps(shape)}')", [json.dumps(value)])
    return f"getvariable('{variable}')"


def parquet(connection: Connection, variable: str, paths: Iterable[Path]) -> str:
    """SQL that reads these Parquet files."""
    return f"read_parquet({define(connection, variable, list(map(str, paths)))}, hive_partitioning = false)"
