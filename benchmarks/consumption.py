"""Load a billing period's consumption for 3,000 customers: 27 million rows in one file."""

from benchmarks.harness import Bench, duck, stored_rows

FIRST_DAY, CUSTOMERS, INTERVALS = "2025-07-26", 3000, 31 * 288


def write_consumption(path: str, customers: int) -> None:
    rows = f"""
        SELECT printf('CUSTOMER_%04d', n) AS customer, ['LUZON', 'VISAYAS', 'MINDANAO'][n % 3 + 1] AS region,
               strftime(TIMESTAMP '{FIRST_DAY}' + to_minutes(5 * (i + 1)), '%Y-%m-%d %H:%M') AS interval_end,
               (hash(n, i) % 200000 / 10000)::DECIMAL(8, 4) AS gesq_mwh
        FROM range({INTERVALS}) intervals(i), range({customers}) customers(n)"""
    duck().execute(f"COPY ({rows}) TO $path (FORMAT csv)", {"path": path})


def plain_read(path: str) -> int:
    return duck().execute("SELECT count(COLUMNS(*)) FROM read_csv(?)", [path]).fetchone()[0]


def run(bench: Bench) -> None:
    customers = bench.scaled(CUSTOMERS)
    path, home = bench.make("consumption.csv", write_consumption, customers), bench.home()
    bench.call("DuckDB reads the file", plain_read, path)
    load = bench.addcom("addcom ingest", home, "ingest", path)
    bench.same(
        "Rows stored", bench.call("", stored_rows, "consumption", home=home).result, customers * INTERVALS
    )
    bench.at_most("Peak memory, MB", load.peak_mb, 1000)
