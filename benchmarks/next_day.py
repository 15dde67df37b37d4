"""Load one more day of prices on top of a year, beside the same day on an empty store."""

import shutil
from datetime import date, timedelta
from pathlib import Path

from benchmarks import price_data
from benchmarks.harness import Bench, stored_rows

NEW_DAY = date(2025, 12, 26)
DAYS_AT_A_TIME = 31


def earlier_days(folder: str, model: str, offsets: list[int]) -> None:
    """The model day's hourly files under earlier dates: far quicker than making each anew."""

    def spelt(day: date) -> bytes:
        return f"\n{day.month}/{day.day}/{day.year}".encode()

    Path(folder).mkdir()
    for hour, path in enumerate(sorted(Path(model).iterdir())):
        content = path.read_bytes()
        for offset in offsets:
            day, one = NEW_DAY - timedelta(days=offset), timedelta(days=1)
            moved = content.replace(spelt(NEW_DAY), spelt(day)).replace(
                spelt(NEW_DAY + one), spelt(day + one)
            )
            (Path(folder) / f"{day}-{hour:02}.csv").write_bytes(moved)


def run(bench: Bench) -> None:
    days = bench.scaled(365)
    zips = bench.make("zips", price_data.hourly_zips, NEW_DAY, 24)
    model = bench.make("unzipped", price_data.unzipped, zips)
    units = bench.make("units.csv", price_data.register)
    lists = bench.make("mot.csv", price_data.mot_list, NEW_DAY - timedelta(days=days), days * 24)
    empty, full = bench.home(), bench.home()
    bench.addcom("", empty, "ingest", units)
    bench.addcom("", full, "ingest", units, lists)
    for start in range(days, 0, -DAYS_AT_A_TIME):
        month = bench.temporary / "month"
        bench.call("", earlier_days, month, model, list(range(start, max(0, start - DAYS_AT_A_TIME), -1)))
        bench.addcom("", full, "ingest", month)
        shutil.rmtree(month)

    alone = bench.addcom("One day on an empty store", empty, "ingest", zips)
    on_top = bench.addcom("The same day on top of the year", full, "ingest", zips)
    stored = bench.call("", stored_rows, "prices", home=full).result
    bench.same("Rows stored", stored, (days + 1) * 24 * price_data.PER_HOUR)
    bench.at_most("Times the empty store", on_top.wall / alone.wall, 1.5)
