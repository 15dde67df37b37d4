"""Each year's scores as last computed, and keeping them up to date."""

import hashlib
from dataclasses import dataclass, replace

from celery import shared_task
from django.db.models import Count, Max, QuerySet, Sum

from addcom.accounts.models import User
from addcom.compliance.models import Report, Scoring
from addcom.compliance.rules import years
from addcom.compliance.rules.score import Score
from addcom.compliance.services.scoring import exclusions, fleet, totals, warnings
from addcom.core import clock, jobs, shapes
from addcom.core.db import lock, writing
from addcom.core.errors import Unavailable
from addcom.market import current
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.intervals import PER_DAY, YEARS, slot_before, trading_day
from addcom.market.rules.rulebook import Rulebook
from addcom.market.rules.runs import Run

SOURCES = ("forecasts", "exclusions", "instructions")
QUICK_ROWS = 300_000  # A page scores a year of up to this many rows itself, and leaves more to a job.
READING = 3  # Raise it when the same data would score differently, so that every kept score is stale.
TELLING_DAYS = 30  # Pages do not open on a year with fewer days of data if an earlier one has more.


@dataclass(frozen=True)
class Shown:
    """What a page can show of a year without a long wait."""

    scoring: Scoring | None
    busy: bool = False  # A job is bringing it up to date.
    unreadable: bool = False  # It is stale, and the stored data cannot be read just now.


def imports(window: Run, *tables: str) -> QuerySet[Import]:
    return Import.objects.current().filter(table__in=tables, first__lte=window[1], last__gte=window[0])


def years_with_data() -> list[int]:
    days = Import.objects.current().filter(table="forecasts").values_list("days", flat=True)
    spans = {tuple(years.year_of(trading_day(slot)) for slot in run) for found in days for run in found}
    return sorted({year for first, last in spans for year in range(first, last + 1)} & set(YEARS))


def latest_year() -> int:
    """The last year to have begun that has forecasts, else this one."""
    this_year = years.year_of(clock.today())
    return max((year for year in years_with_data() if year <= this_year), default=this_year)


def _days_with_data(user: User, year: int) -> int:
    """The year's trading days so far on which a file has forecasts of a unit that the user may see."""
    until = due_until(year)
    so_far, units = (years.year_slots(year)[0], until), set(fleet.visible_to(user, year, until))
    files = imports(so_far, "forecasts").values_list("units", "days")
    days = runs.merge(run for named, spans in files if not units.isdisjoint(named) for run in spans)
    return -(-runs.size(runs.intersect(days, [so_far])) // PER_DAY)


def year_that_matters(user: User) -> int:
    """The year that pages open on: the latest with data, unless an earlier one with more says more.

    That is so while the latest has only a few days, and while the year before awaits its report.
    """
    begun = [year for year in years_with_data() if year <= years.year_of(clock.today())]
    chosen, most = None, 0
    for year in reversed(begun):
        if most >= TELLING_DAYS and not is_open(year, current.rulebook()):
            break
        days = _days_with_data(user, year)
        if days > most:
            chosen, most = year, days
    return chosen or latest_year()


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
        READING,
        imports(window, *SOURCES).aggregate(Count("pk"), Sum("pk"), Max("loaded_at")),
        exclusions.interventions(window),
        fleet.fleet(trading_day(window[0]), trading_day(window[1])),
        fleet.standards(year, book),
        exclusions.accepted_events(window),
    ]
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def _state(year: int) -> tuple[str, bool]:
    book = current.rulebook()
    look_ahead = is_open(year, book)
    return f"{look_ahead:d}{basis(year, years.year_slots(year), book)[1:]}", look_ahead


def _still_good(year: int, kept: Scoring | None) -> Scoring | None:
    """These scores, unless they are stale. Within a trading day the clock only adds to what is missing."""
    until = due_until(year)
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


def _stored(year: int) -> Scoring | None:
    return Scoring.objects.filter(year=year).first()


@shared_task(name="score", title="Score forecasts", bulk=True)
def fresh(year: int) -> Scoring:
    """Return the year's scores as of now. They are computed and stored only if something has changed."""
    if kept := _still_good(year, _stored(year)):
        return kept
    with lock(f"scoring {year}"):
        if kept := _still_good(year, _stored(year)):
            return kept
        (digest, look_ahead), until = _state(year), due_until(year)
        found = totals.score(year, until, look_ahead=look_ahead)
        rows = shapes.to_json(list[Score], found.scores)
        values = {
            "basis": digest,
            "until": until,
            "scored_at": clock.now(),
            "rows": rows,
            "notes": found.notes,
        }
        with writing():
            warnings.send(year, found.scores)
            return Scoring.objects.update_or_create(year=year, defaults=values)[0]


def is_quick(window: Run) -> bool:
    """Tell whether there is so little to score that a page can do it."""
    return (imports(window, "forecasts").aggregate(rows=Sum("rows"))["rows"] or 0) <= QUICK_ROWS


def shown(year: int) -> Shown:
    stored = _stored(year)
    if kept := _still_good(year, stored):
        return Shown(kept)
    try:
        if is_quick(years.year_slots(year)):
            return Shown(fresh(year))
        _queue(year)
    except Unavailable:
        return Shown(stored, unreadable=True)
    return Shown(stored, busy=True)


def visible_to(user: User, scoring: Scoring | None) -> list[Score]:
    """By the register as it is now, however old the scores are."""
    if scoring is None:
        return []
    units = set(fleet.visible_to(user, scoring.year, due_until(scoring.year)))
    return [score for score in scoring.scores if score.unit in units]


def _queue(year: int) -> None:
    if not jobs.unfinished().filter(kind=fresh.name, arguments={"year": year}).exists():
        fresh.delay_on_commit(year=year)


def watch() -> None:
    """Have each open year scored again when it is stale, so that warnings go out unasked."""
    book = current.rulebook()
    for year in years_with_data():
        if is_open(year, book) and not _still_good(year, _stored(year)):
            _queue(year)
