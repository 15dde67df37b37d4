"""Load a month of prices for 1,196 nodes, in 744 zips, and find all entitlements."""

from benchmarks import price_data
from benchmarks.harness import ROUNDS, Bench, duck, stored_rows

FIRST_DAY = "2025-07-26"
PEER, LOAD = "DuckDB reads the unzipped files", "addcom ingest, with the entitlements"


def plain_read(folder: str) -> int:
    """Parses every column and keeps nothing. The layout is given, so no time goes on sniffing it."""
    kinds = ["VARCHAR"] * 4 + ["DOUBLE"] * 5 + ["VARCHAR"]
    columns = ", ".join(f"c{n}: '{kind}'" for n, kind in enumerate(kinds))
    query = f"""
        SELECT count(COLUMNS(*))
        FROM read_csv(?, columns = {{{columns}}}, header = true, auto_detect = false, null_padding = true)"""
    return duck().execute(query, [f"{folder}/*.csv"]).fetchone()[1]


def run(bench: Bench) -> None:
    hours = bench.scaled(744)
    zips = bench.make("zips", price_data.hourly_zips, FIRST_DAY, hours)
    unzipped = bench.make("unzipped", price_data.unzipped, zips)
    for _ in range(ROUNDS):
        home = bench.home()
        bench.addcom("", home, "ingest", bench.make("units.csv", price_data.register))
        bench.call(PEER, plain_read, unzipped)
        bench.addcom(LOAD, home, "ingest", zips)

    peer, load = bench.measured[PEER], bench.measured[LOAD]
    bench.same("Rows read", peer.result, hours * price_data.PER_HOUR)
    bench.same("Rows stored", bench.call("", stored_rows, "prices", home=home).result, peer.result)
    entitled = bench.addcom("", home, "entitlements").result.count(",AP,")
    bench.same("Intervals entitled", entitled, price_data.administered_intervals(hours))
    bench.at_most("Times the plain read", load.wall / peer.wall, 8)
    bench.at_most("Peak memory, MB", load.peak_mb, 1000)
