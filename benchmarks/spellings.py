"""Load five million rows of metering, plain and as spreadsheets spell them, and with one bad row."""

import io
from contextlib import suppress
from pathlib import Path

from benchmarks.harness import Bench, duck, stored_rows

UNITS, INTERVALS = 560, 31 * 288
PLAIN = "A plain file"
ISO, PRICE = "strftime(t, '%Y-%m-%d %H:%M')", "price::TEXT"
# The time, the price, and a line that is put in near the end.
FILES = {
    PLAIN: (ISO, PRICE, ""),
    "Thousands separators": (ISO, "format('{:,}', floor(price)::BIGINT) || right(price::TEXT, 3)", ""),
    "Month names": ("strftime(t, '%d-%b-%Y %H:%M')", PRICE, ""),
    "One row in another spelling": (ISO, PRICE, "ODD_1,26-Jul-25 00:05,(1.5),0,5000\n"),
    "One bad row, refused": (ISO, PRICE, "ODD_1,2025-07-26 00:05,n/a,0,5000\n"),
}


def write_metering(path: str, units: int, time: str, price: str, odd_line: str) -> None:
    rows = f"""
        SELECT printf('UNIT_%03d', n) AS unit, {time} AS interval_end,
               (level / 12)::DECIMAL(8, 4) AS gesq_mwh, level::DECIMAL(8, 2) AS il_mw, {price} AS price
        FROM (
            SELECT n, TIMESTAMP '2025-07-26' + to_minutes(5 * (i + 1)) AS t, hash(n, i) % 9000 / 100 AS level,
                   (2000 + hash(i, n) % 900000 / 100)::DECIMAL(10, 2) AS price
            FROM range({units}) units(n), range({INTERVALS}) intervals(i)
        ) ORDER BY n, t"""
    duck().execute(f"COPY ({rows}) TO $path (FORMAT csv)", {"path": path})
    with Path(path).open("r+b") as stream:
        stream.seek(int(stream.seek(0, io.SEEK_END) * 0.9737))
        stream.readline()
        place, rest = stream.tell(), stream.read()
        stream.seek(place)
        stream.write(odd_line.encode() + rest)


def ingest(path: str) -> None:
    from django.core.management import CommandError, call_command

    with suppress(CommandError):
        call_command("ingest", path)


def run(bench: Bench) -> None:
    units = bench.scaled(UNITS)
    for number, (label, (time, price, odd_line)) in enumerate(FILES.items()):
        path, home = bench.make(f"{number}.csv", write_metering, units, time, price, odd_line), bench.home()
        bench.call(label, ingest, path, home=home)
        expected = 0 if "refused" in label else units * INTERVALS + bool(odd_line)
        bench.same(f"{label}: rows", bench.call("", stored_rows, "generation", home=home).result, expected)
    plain = bench.measured[PLAIN]
    for label in list(FILES)[1:]:
        bench.at_most(f"{label}, times the plain file", bench.measured[label].wall / plain.wall, 3)
