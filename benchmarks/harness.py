"""What benchmarks share. Each piece of work runs in a process of its own, so its peak memory is its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
ADDCOM = [sys.executable, "-c", "from addcom.config.cli import main; main()"]
ROUNDS = 3  # Addcom and a peer take turns, so that a busy spell of the machine decides no ratio.
_timed: list[float] = []
_databases: dict[Path, str] = {}  # Of the homes that are not on SQLite.


@dataclass(frozen=True)
class Measurement:
    wall: float
    cpu: float
    peak_mb: float
    result: Any = None  # What the function returned, or what the command printed.

    def __add__(self, then: "Measurement") -> "Measurement":
        return Measurement(self.wall + then.wall, self.cpu + then.cpu, max(self.peak_mb, then.peak_mb))

    def __truediv__(self, other: "Measurement") -> "Measurement":
        return Measurement(self.wall / other.wall, self.cpu / other.cpu, self.peak_mb / other.peak_mb)

    def line(self, label: str, memory_places: int = 0) -> str:
        return f"  {label:<54}{self.wall:>8.2f}{self.cpu:>9.2f}{self.peak_mb:>9.{memory_places}f}"


@contextmanager
def timed() -> Iterator[None]:
    """In a function given to `Bench.call`: count only this block's time, and not the start-up."""
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    _timed[:] = time.perf_counter() - wall, time.process_time() - cpu


def _execute(command: Sequence[object], home: Path | None) -> Measurement:
    """Never against the services that the caller's environment names: a benchmark writes."""
    own = ("ADDCOM_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    if home:
        environment |= {"ADDCOM_HOME": str(home), "DJANGO_SETTINGS_MODULE": "addcom.config.settings"}
    if home in _databases:
        environment["DATABASE_URL"] = _databases[home]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), cwd=ROOT, env=environment, stdout=output, stderr=errors
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"This step failed: {command}\n{errors.read()[-4000:]}")
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Measurement(wall, usage.ru_utime + usage.ru_stime, peak_mb, output.read())


@dataclass
class Bench:
    scale: float
    data: Path  # For the made-up files. With --folder it lasts from run to run.
    temporary: Path
    measured: dict[str, Measurement] = field(default_factory=dict)
    met: bool = True

    def scaled(self, full: int) -> int:
        return max(1, round(full * self.scale))

    def home(self) -> Path:
        """A new home, with its database set up."""
        home = Path(tempfile.mkdtemp(prefix="home-", dir=self.temporary))
        self.addcom("", home, "shell", "--no-imports", "--command", "pass")
        return home

    @contextmanager
    def home_on_either_database(self) -> Iterator[Path]:
        """As `home`, but on the PostgreSQL server that TEST_DATABASE_URL names, if it is set."""
        from tests.support.processes import Site

        with closing(Site(Path(tempfile.mkdtemp(prefix="site-", dir=self.temporary)))) as site:
            if site.server:
                _databases[site.home] = site.env["DATABASE_URL"]
            self.addcom("", site.home, "shell", "--no-imports", "--command", "pass")
            yield site.home

    def make(self, name: str, maker: Callable[..., Any], *arguments: Any) -> Path:
        """A file or folder of data, made by `maker(path, *arguments)` unless it is already there."""
        path, finished = self.data / name, self.data / f".{name}.made"
        if not finished.exists():
            self.call("", maker, path, *arguments)
            finished.touch()
        return path

    def record(self, label: str, measurement: Measurement) -> Measurement:
        """Work with no label is not reported. Of work that is repeated, the fastest time is kept."""
        if label:
            self.measured[label] = min(
                self.measured.get(label, measurement), measurement, key=lambda m: m.wall
            )
            print(measurement.line(label), flush=True)
        return measurement

    def addcom(self, label: str, home: Path, *arguments: object) -> Measurement:
        """Measure a command from start to exit."""
        return self.record(label, _execute([*ADDCOM, *arguments], home))

    def call(
        self, label: str, function: Callable[..., Any], *arguments: Any, home: Path | None = None
    ) -> Measurement:
        """Measure a function. Arguments and result travel as JSON, so a path arrives as text.

        With a `home`, Django is set up first; import models inside the function.
        """
        request = json.dumps([function.__module__, function.__name__, arguments], default=str)
        whole = _execute(
            [sys.executable, "-c", "from benchmarks.harness import serve; serve()", request], home
        )
        result, times = json.loads(whole.result.splitlines()[-1])
        wall, cpu = times or (whole.wall, whole.cpu)
        return self.record(label, Measurement(wall, cpu, whole.peak_mb, result))

    def at_most(self, label: str, value: float, limit: float) -> None:
        """Report a target. Missing one at the full size makes the exit status 1."""
        self.met &= value <= limit
        print(f"  {label}: {value:,.2f}, against at most {limit:,g}: {'met' if value <= limit else 'MISSED'}")

    def same(self, label: str, found: Any, expected: Any) -> None:
        """A fast wrong answer is no result."""
        if found != expected:
            sys.exit(f"{label}: expected {expected}, but found {found}.")


def serve() -> None:
    """The other end of `Bench.call`."""
    module, name, arguments = json.loads(sys.argv[1])
    if "ADDCOM_HOME" in os.environ:
        import_module("django").setup()
    result = getattr(import_module(module), name)(*arguments)
    print("\n" + json.dumps([result, _timed], default=str))


def duck() -> Any:
    """A plain DuckDB connection, for peers and data makers."""
    connection = import_module("duckdb").connect()
    connection.execute("SET enable_progress_bar = false")
    return connection


def operator_time(moment: str) -> str:
    """SQL for a timestamp as the operator spells it: 6/25/2026 2:05:00 PM, and a bare date at midnight."""
    return f"""CASE WHEN {moment} = date_trunc('day', {moment}) THEN strftime({moment}, '%-m/%-d/%Y')
               ELSE strftime({moment}, '%-m/%-d/%Y %-I:%M:%S %p') END"""


def stored_rows(table: str) -> int:
    """For `Bench.call` with a home: the rows that a reader now sees in a table."""
    from addcom.market import store

    with store.reading() as reader:
        reader.view(table)
        return reader.sql(f"SELECT count(*) FROM {table}").fetchall()[0][0]
