"""The forecast accuracy API."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from django.http import Http404
from ninja import Field, Path, Query, Router, Schema

from addcom.accounts.access import Request
from addcom.compliance.rules import years
from addcom.compliance.rules.accuracy import APPLIES, printed
from addcom.compliance.rules.score import LIABLE, Score
from addcom.compliance.services import transitions
from addcom.compliance.services.scoring import detail, results
from addcom.core.manila import stamp
from addcom.market.rules.intervals import YEARS, first_slot, last_slot

router = Router(tags=["forecast accuracy"])
Year = Annotated[int, Field(ge=YEARS[0], le=YEARS[-1])]
Status = Literal["scored", "excluded", "missing"]
Figure = str | None  # A decimal string.


class Headroom(Schema):
    outlook: Literal["on_course", "at_risk", "lost"]
    remaining: int
    mean_error: Figure
    large_errors: int


class UnitAccuracy(Schema):
    unit: str
    participant: str
    technology: str
    scored: int
    excluded: int
    missing: int
    mape: Figure
    perc95: Figure
    bias: Figure
    result: Literal["pass", "fail", "no_data"]
    mape_standard: str
    perc95_standard: str
    coverage: Figure
    thin: bool
    impossible: int
    liable: bool
    headroom: Headroom | None


class Accuracy(Schema):
    year: int
    applies: str
    items: list[UnitAccuracy]
    count: int
    notes: list[str]


class Interval(Schema):
    interval_end: str
    minutes: int
    il_mw: Figure
    po_mw: Figure
    dt_mw: Figure
    pq_mwh: Figure
    mq_mwh: Figure
    fpe: Figure
    status: Status
    reason: str
    source: str


class Intervals(Schema):
    items: list[Interval]
    count: int


def _as_text(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return stamp(value) if isinstance(value, datetime) else value


def _plain(values: Mapping[str, object]) -> dict[str, object]:
    return {name: _as_text(value) for name, value in values.items()}


def _item(score: Score, liability: transitions.Liability) -> dict[str, object]:
    return _plain(
        {
            **vars(score),
            "mape": printed(score.mape),
            "perc95": printed(score.perc95),
            "result": score.result,
            "mape_standard": score.standard.mape,
            "perc95_standard": score.standard.perc95,
            "coverage": score.coverage,
            "thin": score.thin,
            "liable": score.sanction(**liability) == LIABLE,
            "headroom": _plain(vars(score.headroom)) if score.headroom else None,
        }
    )


@router.get("accuracy/{year}", response=Accuracy)
def accuracy(request: Request, year: Path[Year]) -> dict[str, object]:
    """Each must-dispatch unit that the token's user may see, as the command `accuracy` gives it."""
    scoring, liability = results.fresh(year), transitions.liability(year)
    items = [_item(score, liability) for score in results.visible_to(request.user, scoring)]
    notes = scoring.notes if request.user.is_operator else []
    return {"year": year, "applies": APPLIES, "items": items, "count": len(items), "notes": notes}


@router.get("accuracy/{year}/intervals", response=Intervals)
def intervals(
    request: Request,
    year: Path[Year],
    unit: Query[str],
    first: Query[date | None] = None,
    last: Query[date | None] = None,
    status: Query[Status | None] = None,
) -> dict[str, object]:
    """A unit's loaded intervals, between two trading days if given. An excluded one says why."""
    scores = {score.unit: score for score in results.visible_to(request.user, results.fresh(year))}
    if unit not in scores:
        raise Http404
    start, end = years.year_days(year)
    with detail.opened(year, scores[unit]) as own:
        rows = own.intervals((first_slot(first or start), last_slot(last or end)), status or "")
    return {"items": [_plain(row) for row in rows], "count": len(rows)}
