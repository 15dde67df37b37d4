"""Made-up final prices in the operator's own form, with a register of units and their lists."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from benchmarks.harness import duck, operator_time

NODES, UNITS = 1196, 520
PER_HOUR = NODES * 12
HEADER = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW,LMP_SMP,LMP_LOSS,LMP_CONGESTION,"
NODE = "printf('%02dMADEUP_%s%03d', n % 14 + 1, CASE WHEN n < 520 THEN 'G' ELSE 'L' END, n // 14)"
REGION = "CASE WHEN n % 14 < 8 THEN 'LUZON' WHEN n % 14 < 11 THEN 'VISAYAS' ELSE 'MINDANAO' END"


def _rows(start: datetime, hours: int) -> str:
    """Visayas is under intervention for half an hour each evening. A third of the units are idle."""
    return f"""
        SELECT {operator_time("t")} AS time, {REGION} AS region, {NODE} AS node,
               CASE WHEN region = 'VISAYAS' AND hour(t) = 19 AND minute(t) BETWEEN 5 AND 30 THEN 'AP'
                    WHEN hour(t) % 3 = 0 THEN 'OK' ELSE 'PSM' END,
               ((smp + loss) / 10000)::DECIMAL(12, 4),
               CASE WHEN n % 3 = 0 THEN '0'
                    WHEN n < {UNITS} THEN (hash(n, hour(t)) % 30000 / 100 + 1)::DECIMAL(6, 2)::TEXT
                    ELSE (hash(n, t) % 900000 / -10000)::DECIMAL(8, 4)::TEXT END,
               (smp / 10000)::DECIMAL(12, 4), (loss / 10000)::DECIMAL(12, 4), 0, NULL
        FROM (
            SELECT *, (hash(t) % 150000000)::BIGINT + 20000000 AS smp,
                   (hash(t, n // 4) % 4000000)::BIGINT AS loss
            FROM (SELECT TIMESTAMP '{start}' + to_minutes(5 * (i + 1)) AS t FROM range({hours * 12}) r(i)),
                 range({NODES}) nodes(n)
        ) ORDER BY t, node"""


def administered_intervals(hours: int) -> int:
    """How many intervals of registered units the prices entitle."""
    running_in_visayas = sum(8 <= n % 14 < 11 and n % 3 > 0 for n in range(UNITS))
    return running_in_visayas * 6 * sum(hour % 24 == 19 for hour in range(hours))


def _write(path: Path, start: datetime, hours: int, connection: Any) -> None:
    connection.execute(
        f"COPY ({_rows(start, hours)}) TO $path"
        f" (FORMAT csv, HEADER false, PREFIX '{HEADER}\r\n', SUFFIX '\r\nEOF\r\n', NEW_LINE '\r\n')",
        {"path": str(path)},
    )


def hourly_zips(folder: str, first_day: str, hours: int) -> None:
    Path(folder).mkdir(exist_ok=True)
    connection = duck()
    for hour in range(hours):
        start = datetime.fromisoformat(first_day) + timedelta(hours=hour)
        path = Path(folder) / f"DIPCEF_{start + timedelta(hours=1):%Y%m%d%H%M}.csv"
        _write(path, start, 1, connection)
        with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, path.name)
        path.unlink()


def unzipped(folder: str, zips: str) -> None:
    for path in Path(zips).glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)


def register(path: str) -> None:
    units = f"""SELECT {NODE} AS unit, 'OWNER_' || n % 271 AS participant, 300 AS capacity_mw
                FROM range({UNITS}) units(n)"""
    duck().execute(f"COPY ({units}) TO $path (FORMAT csv)", {"path": path})


def mot_list(path: str, first_day: str, hours: int) -> None:
    """Forty units are raised for three hours each afternoon: about as many rows as a real list."""
    raised = f"""
        SELECT strftime(t, '%m/%d/%Y %H:%M') AS TIME_INTERVAL, {REGION} AS REGION, {NODE} AS RESOURCE_NAME,
               50 AS SO_MW_INSTRUCTION, 'MOT RAISE' AS CATEGORY, 'SO INSTRUCTION' AS MO_REMARKS
        FROM (SELECT TIMESTAMP '{first_day}' + to_minutes(5 * (i + 1)) AS t FROM range({hours * 12}) r(i)),
             range(40) units(n)
        WHERE hour(t) BETWEEN 13 AND 15"""
    duck().execute(f"COPY ({raised}) TO $path (FORMAT csv)", {"path": path})
