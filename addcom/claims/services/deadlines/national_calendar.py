"""The national holidays, which change with the `holidays` package, and which it sometimes only estimates."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Entitlement
from addcom.claims.rules.deadlines import warning_stage
from addcom.claims.services.deadlines.moved_dates import move_deadlines
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import long_date
from addcom.core.models import Option
from addcom.core.words import listed
from addcom.market.models import Holiday
from addcom.market.rules.calendar import ESTIMATED, Calendar, last_proclaimed_year, national_holidays
from addcom.market.rules.parameters import BSM_DATE

KNOWN, CONFIRMED_YEARS = "national_holidays", "confirmed_holiday_years"
YEARS_AHEAD = 2
ASK_AHEAD, ASK_AHEAD_OF_A_YEAR = timedelta(days=30), timedelta(days=90)


def _named(days: dict[str, str]) -> str:
    return listed((f"{long_date(date.fromisoformat(day))} ({days[day]})" for day in sorted(days)), at_most=10)


def follow_package() -> None:
    """Notice that an upgrade has changed the national holidays, and have the deadlines moved.

    A day that the package drops is struck out, so that no running deadline is shortened.
    """
    years = range(BSM_DATE.year, clock.today().year + YEARS_AHEAD + 1)
    present = {day.isoformat(): name for year in years for day, name in national_holidays(year).items()}
    if Option.get(KNOWN) == present:
        return
    with writing():
        known = Option.get(KNOWN)
        Option.put(KNOWN, present)
        if known is None:  # What is stored was counted with a package that nobody noted.
            if Claim.objects.exists() or Entitlement.with_possible.exists():
                move_deadlines.delay_on_commit(cause="The national holidays were read again.")
            return
        both = {day[:4] for day in known} & {day[:4] for day in present}
        added = {day: name for day, name in present.items() if day not in known and day[:4] in both}
        dropped = {day: name for day, name in known.items() if day not in present and day[:4] in both}
        if not (added or dropped):
            return
        for day, name in dropped.items():
            Holiday.objects.get_or_create(day=day, defaults={"name": name, "struck_at": clock.now()})
        changes = [f"{verb} {_named(days)}" for verb, days in (("adds", added), ("drops", dropped)) if days]
        cause = f"A newer list of national holidays {', and '.join(changes)}."
        entry = audit.record(None, "rules", "change", cause)
        told = notices.staff() | notices.administrators()
        notices.notify(told, f"entry:{entry.pk}", "The holidays have changed", cause, reverse("holidays"))
        move_deadlines.delay_on_commit(cause=cause)


def estimates_in(year: int) -> dict[date, str]:
    """List the holidays of a year that are only estimated, and that nobody has confirmed or struck out."""
    days = {day: name for day, name in national_holidays(year).items() if name.endswith(ESTIMATED)}
    settled = set(Holiday.objects.filter(day__in=days).values_list("day", flat=True))
    return {day: name for day, name in days.items() if day not in settled}


def is_unproclaimed(year: int) -> bool:
    """Say whether a year may lack its special days: the package has none, and nobody has checked them."""
    return year > last_proclaimed_year() and year not in Option.get(CONFIRMED_YEARS, [])


@dataclass(frozen=True)
class Question:
    day: date  # By when an administrator should answer.
    title: str
    detail: str


def questions() -> list[Question]:
    """List what an administrator should confirm now: each estimate, and each year that is not proclaimed."""
    today, found = clock.today(), []
    for year in (today.year, today.year + 1):
        for day, name in sorted(estimates_in(year).items()):
            if abs(day - today) <= ASK_AHEAD:
                detail = (
                    f"Addcom counts it on {long_date(day)}, but that is an estimate, and is often a day out. "
                    "Compare it with the proclamation."
                )
                found.append(Question(day, f"Confirm the date of {name.removesuffix(ESTIMATED)}", detail))
        if is_unproclaimed(year) and date(year, 1, 1) - today <= ASK_AHEAD_OF_A_YEAR:
            detail = (
                "Addcom knows only the holidays that the law fixes. Add those of the year's proclamation."
            )
            found.append(Question(date(year, 1, 1), f"Confirm the holidays of {year}", detail))
    return found


def ask_administrators(calendar: Calendar) -> None:
    """Put each question once, and again at each warning before its day."""
    for question in questions():
        stage = warning_stage(calendar, clock.today(), question.day, a_year_long=False)
        key, url = f"confirm:{question.day}:{stage}", f"{reverse('holidays')}?year={question.day.year}"
        if untold := list(notices.administrators().exclude(notices__key=key)):
            with writing():
                notices.notify(untold, key, question.title, question.detail, url)


@writing()
def confirm_day(user: User, day: date) -> None:
    """Keep an estimated holiday on its day, whatever a later package says."""
    require(user, Role.ADMIN)
    if not (name := estimates_in(day.year).get(day, "").removesuffix(ESTIMATED)):
        raise Refusal(f"{long_date(day)} is not an estimate that waits to be confirmed.")
    Holiday.objects.create(day=day, name=name)
    audit.record(user, "rules", "confirm", f"Confirmed that {name} is on {long_date(day)}.")


@writing()
def confirm_year(user: User, year: int) -> None:
    require(user, Role.ADMIN)
    if not is_unproclaimed(year):
        raise Refusal(f"The holidays of {year} need no confirming.")
    Option.put(CONFIRMED_YEARS, [*Option.get(CONFIRMED_YEARS, []), year])
    audit.record(user, "rules", "confirm", f"Confirmed that the holidays of {year} are as proclaimed.")
