"""The times that a batch of the operator's hourly files is likely to hold.

Each comes over a thousand times, and looking it up takes a third as long as parsing it.
"""

from datetime import datetime, timedelta
from pathlib import Path

from addcom.market.ingest.readers import bulk_plans
from addcom.market.rules.intervals import YEARS
from addcom.market.store import engine

FROM_FILES = 12  # Fewer do not repay making the list.
LONGEST, AN_HOUR = timedelta(days=10), timedelta(hours=1)
LIST = """
    CREATE OR REPLACE TEMP TYPE known_time AS ENUM (
        SELECT CASE WHEN moment = moment::DATE THEN strftime(moment, '%-m/%-d/%Y')
                    ELSE strftime(moment, '%-m/%-d/%Y %-I:%M:%S %p') END
        FROM generate_series(TIMESTAMP '{first}', TIMESTAMP '{last}', INTERVAL 5 MINUTE) AS times(moment)
        ORDER BY moment
    )"""


def define(connection: engine.Connection, paths: list[Path], plan: bulk_plans.Plan) -> datetime | None:
    """Make the type `known_time`, of five-minute times from the one returned. None if it would not help."""
    if len(paths) < FROM_FILES or plan.header.layout.example or plan.time_format != "%m/%d/%Y %I:%M:%S %p":
        return None
    try:
        first, last = (
            datetime.strptime(bulk_plans.first_time(path, plan.header), plan.time_format)
            for path in (paths[0], paths[-1])
        )
    except ValueError:
        return None
    if not (first.year in YEARS and first <= last <= first + LONGEST):
        return None
    connection.execute(LIST.format(first=first, last=last + AN_HOUR))
    return first
