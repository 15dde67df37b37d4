"""Each year's scores as last computed, and keeping them up to date."""

import hashlib
from dataclasses import replace

from django.db.models import Count, QuerySet, Sum

from addcom.accounts.models import User
from addcom.compliance import shapes
from addcom.compliance.models import Report, Scoring
from addcom.compliance.rules import years
from addcom.compliance.rules.score import Score
from addcom.compliance.services import exclusions, fleet, scoring, warnings
from addcom.core import clock, jobs
from addcom.core.db import lock, writing
from addcom.market import current
from addcom.market.models import Import
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.intervals import YEARS, slot_before, trading_day
from addcom.market.rules.rulebook import Rulebook
from addcom.market.rules.runs import Run

SOURCES = ("forecasts", "exclusions", "instructions", "events", "prices")
QUICK_ROWS = 300_000  # A page scores a year of up to this many rows itself, and leaves more to a job.


def imports(window: Run, *tables: str) -> QuerySet[Import]:
    return Import.objects.current().filter(table__in=tables, first__lte=window[1], last__gte=window[0])


def years_with_data() -> list[int]:
    days = Import.objects.current().filter(table="forecasts").values_list("days", flat=True)
    spans = {tuple(years.year_of(trading_day(slot)) for slot in run) for found in days for run in found}
    return sorted({year for first, last in spans for year in range(first, last + 1)} & set(YEARS))


def latest_year() -> int:
    """The year that pages open on: the last to have begun that has forecasts, else this one."""
    this_year = years.year_of(clock.today())
    return max((year for year in years_with_data() if year <= this_year), default=this_year)


def annual_deadline(year: int, book: Rulebook) -> Deadline:
    return book.deadline("annual_report", years.year_days(year)[1])


def is_open(year: int, book: Rulebook) -> bool:
    """Metering comes late, so a year can still turn until its report is issued or falls due."""
    if not years.year_days(year)[0] <= clock.today() <= annual_deadline(year, book).last_day:
        return False
    return not Report.objects.public().filter(subject=str(year)).exists()


def due_until(year: int) -> int:
    first, last = years.year_slots(year)
    return max(first - 1, min(last, slot_before(clock.now())))


def basis(year: int, window: Run, book: Rulebook) -> str:
    """A digest of everything, but for the clock, that the scores over these slots depend on."""
    inputs = [
        imports(window, *SOURCES).aggregate(Count("pk"), Sum("pk")),
        fleet.fleet(trading_day(window[0]), trading_day(window[1])),
        fleet.standards(year, book),
        exclusions.accepted_events(window),
    ]
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def _state(year: int) -> tuple[str, bool]:
    book = current.rulebook()
    look_ahead = is_open(year, book)
    return f"{look_ahead:d}{basis(year, years.year_slots(year), book)[1:]}", look_ahead


def _still_good(year: int) -> Scoring | None:
    """The kept scores, unless they are stale. Within a trading day the clock only adds to what is missing."""
    until, kept = due_until(year), Scoring.objects.filter(year=year).first()
    if kept is None or kept.basis != _state(year)[0]:
        return None
    if kept.until == until:
        return kept
    day, ahead = trading_day(until), any((score.last or 0) > kept.until for score in kept.scores)
    if ahead or kept.until > until or trading_day(kept.until) != day:
        return None
    units, since = fleet.fleet(day, day), [(kept.until + 1, until)]
    kept.scores = [
        replace(s, missing=s.missing + years.count_intervals(s.lengths, since)) if s.unit in units else s
        for s in kept.scores
    ]
    kept.until = until
    return kept


def fresh(year: int) -> Scoring:
    """The year's scores as of now, computed only if something has changed."""
    with lock(f"scoring {year}"):
        if kept := _still_good(year):
            return kept
        (digest, look_ahead), until = _state(year), due_until(year)
        found = scoring.score(year, until, look_ahead=look_ahead)
        values = {"basis": digest, "until": until, "scored_at": clock.now(), "notes": found.notes}
        values["rows"] = shapes.dump(list[Score], found.scores)
        with writing():
            warnings.send(year, found.scores)
            return Scoring.objects.update_or_create(year=year, defaults=values)[0]


def for_page(year: int) -> tuple[Scoring | None, bool]:
    """What there is, without a long wait, and whether a job is bringing it up to date."""
    if kept := _still_good(year):
        return kept, False
    if (imports(years.year_slots(year), "forecasts").aggregate(rows=Sum("rows"))["rows"] or 0) <= QUICK_ROWS:
        return fresh(year), False
    _queue(year)
    return Scoring.objects.filter(year=year).first(), True


def visible_to(user: User, scoring: Scoring | None) -> list[Score]:
    """By the register as it is now, however old the scores are."""
    if scoring is None:
        return []
    units = set(fleet.visible_to(user, scoring.year, due_until(scoring.year)))
    return [score for score in scoring.scores if score.unit in units]


def _queue(year: int) -> None:
    if not jobs.unfinished().filter(kind="score", arguments={"year": year}).exists():
        jobs.enqueue("score", year=year)


def watch() -> None:
    """Have each open year scored again when it is stale, so that warnings go out unasked."""
    book = current.rulebook()
    for year in years_with_data():
        if is_open(year, book) and not _still_good(year):
            _queue(year)
