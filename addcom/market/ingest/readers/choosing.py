"""Which reader takes a sheet. All give the same result, so the quickest that can is used."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from addcom.market.ingest.readers import bulk_plans, pieces, staging
from addcom.market.ingest.readers.staging import Sheet, Staged
from addcom.market.store import engine


def is_large(sheet: Sheet) -> bool:
    return sheet.path.stat().st_size > 2 * pieces.PIECE_BYTES


def _large(connection: engine.Connection, sheet: Sheet, fresh: Callable[[], Path]) -> Staged | None:
    """A sample shows the file's spelling, and often an odd row, such as a total at its end."""
    sample = bulk_plans.sample(sheet.path, sheet.header, fresh())
    plan = bulk_plans.from_sample(sample, sheet.header)
    if plan is None:
        return None
    if staging.is_readable(connection, sample, plan):
        staged = staging.quickly(connection, [sheet], plan, fresh())
        if staged:
            return staged
    plan = replace(
        plan, separators=plan.separators or plan.is_mark_proven
    )  # The sample may have missed them.
    return pieces.in_pieces(connection, sheet, plan, fresh())


def stage(connection: engine.Connection, sheet: Sheet, fresh: Callable[[], Path]) -> Staged:
    """The sheet as a segment, at a path that `fresh` gives."""
    staged = None
    if sheet.hidden_rows:
        pass  # Only the reader that counts lines can tell them.
    elif is_large(sheet):
        staged = _large(connection, sheet, fresh)
    else:
        plans = bulk_plans.to_try(sheet.path, sheet.header)
        staged = next(
            filter(None, (staging.quickly(connection, [sheet], plan, fresh()) for plan in plans)), None
        )
    return staged or staging.carefully(connection, sheet, fresh())
