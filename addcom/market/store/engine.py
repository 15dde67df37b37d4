"""DuckDB, as a library on short-lived connections that can reach nothing but the files they are given."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from addcom.market.store import scratch

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection as Connection
else:
    Connection = Any

MEMORY_LIMIT = "500MB"  # Past it DuckDB spills to disk. The process as a whole stays under 1 GB.
MAX_THREADS = 4  # Each thread has buffers of its own.


@contextmanager
def connect(folders: Iterable[Path], files: Iterable[Path] = ()) -> Iterator[Connection]:
    import duckdb  # Slow to import, and most pages never need it.

    with scratch.folder() as spill:
        config: dict[str, Any] = {
            "memory_limit": MEMORY_LIMIT,
            "threads": min(os.cpu_count() or 1, MAX_THREADS),
            "temp_directory": str(spill),
            "preserve_insertion_order": False,
            "enable_external_file_cache": False,
            "autoload_known_extensions": False,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false")
            for setting, paths in [("allowed_directories", folders), ("allowed_paths", files)]:
                define(connection, "allowed", [str(path) for path in paths])
                connection.execute(f"SET {setting} = getvariable('allowed')")
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield connection


def define(connection: Connection, variable: str, value: Any, shape: Any = ("VARCHAR",)) -> str:
    """Hand data to SQL without pasting it there. Returns the expression that stands for it."""
    connection.execute(f"SET VARIABLE {variable} = from_json(?, '{json.dumps(shape)}')", [json.dumps(value)])
    return f"getvariable('{variable}')"


def parquet(connection: Connection, variable: str, paths: Iterable[Path]) -> str:
    """SQL that reads these Parquet files."""
    return f"read_parquet({define(connection, variable, list(map(str, paths)))}, hive_partitioning = false)"
