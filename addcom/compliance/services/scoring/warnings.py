"""Telling a generator, and staff, while the year can still be saved and when it no longer can."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Decimal

from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import User
from addcom.compliance.rules.accuracy import percent
from addcom.compliance.rules.score import Score
from addcom.core import clock
from addcom.core.db import writing
from addcom.market.rules.intervals import period_of


def bearable(score: Score) -> Decimal | None:
    """The bearable mean error as it is shown. Rounded down, so that keeping to it passes."""
    room = score.headroom.mean_error if score.headroom else None
    return None if room is None else room.quantize(Decimal("0.01"), ROUND_DOWN)


def advice(score: Score) -> str:
    assert score.headroom is not None and score.mape is not None and score.perc95 is not None
    room, limits = score.headroom, score.standard
    stands = (
        f"Its MAPE is {percent(score.mape)} against a standard of under {limits.mape}%, and its Perc95 "
        f"{percent(score.perc95)} against under {limits.perc95}%."
    )
    if room.outlook == "lost":
        return (
            f"{stands} It would fail even with no error in the {room.remaining:,} intervals that remain. "
            "Only an exclusion, or corrected or missing data, can change that."
        )
    return (
        f"{stands} The {room.remaining:,} intervals that remain can bear a mean error of {bearable(score)}%, "
        f"and {room.large_errors:,} of them can be at or above {limits.perc95}%."
    )


def send(year: int, scores: Iterable[Score]) -> None:
    """A unit at risk is warned once in a billing period, and a lost one once."""
    for score in scores:
        if not score.headroom or score.headroom.outlook == "on_course":
            continue
        if score.headroom.outlook == "lost":
            key, title = "lost", f"{score.unit} can no longer meet the forecast standards for {year}"
        else:
            key = period_of(clock.today())
            title = f"{score.unit} is heading to fail the forecast standards for {year}"
        owners = User.objects.filter(is_active=True, organisation__code=score.participant)
        users, url = [*owners, *notices.staff()], reverse("accuracy_unit", args=[year, score.unit])
        with writing():
            notices.notify(users, f"accuracy:{year}:{score.unit}:{key}", title, advice(score), url)
