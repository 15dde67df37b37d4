"""The times and dates in a sentence, and the moment that a time means."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\b\.?"
)
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"20[2-9]\d\b(?! ?h(?:rs?|ours)?\b)"
DATE = (
    rf"\b(?:\d{{4}}-\d\d-\d\d|\d{{1,2}}/\d{{1,2}}(?:/(?:\d{{4}}|\d\d))?|\d{{1,2}}-\d{{1,2}}-(?:\d{{4}}|\d\d)"
    rf"|(?<![:.]){_DAY}[- ]?{_MONTH}(?:-\d\d\b|[-, ]*{_YEAR})?|{_MONTH}[- ]?{_DAY}\b(?!:)(?:[-, ]+{_YEAR})?"
    r"|today|tonight|yesterday|last night|tomorrow)(?!\w)"
)
TIME = (
    r"(?<![\w/@])(?<!\d[.,:])(?:\d{1,2}(?:[:.]?\d\d)? ?(?:am|pm|nn|mn|noon|midnight)"
    r"|\d{1,2}:\d\d(?::00)?(?: ?h(?:rs?|ours)?)?|\d{1,2}\.\d\d ?h|\d{3,6} ?h(?:rs?|ours)?"
    r"|\d{4}(?! ?(?:mw|kv|mva|km|hz)|[.,]\d)|midnight)\b"
)
RELATIVE = {"today": 0, "tonight": 0, "yesterday": -1, "last night": -1, "tomorrow": 1}
DAY = timedelta(days=1)
SOON = timedelta(minutes=65)  # An interval may be announced this far ahead without saying so.
HALF_DAY = timedelta(hours=12)


class Unsure(Exception):
    """Why a message cannot be read, in words for staff."""


@dataclass(frozen=True)
class Written:
    """A time as the message has it."""

    words: str
    day: date | None = None

    @property
    def since_midnight(self) -> timedelta:
        """2400H is the end of its day, and 2405H five minutes later."""
        if self.words == "midnight":
            return DAY
        digits = re.sub(r"\D", "", re.sub(r"(:\d\d):00", r"\1", self.words))
        half = re.sub(r"[\d:. ]", "", self.words)
        hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
        if half in ("mn", "midnight") and hours == 12:
            hours = 0 if minutes else 24
        elif half in ("am", "pm") and 0 < hours <= 12:
            hours = hours % 12 + (12 if half == "pm" else 0)
        if len(digits) > 4 or minutes > 59 or hours > 24:
            raise Unsure(f"“{self.words.upper()}” is not a time of day.")
        return timedelta(hours=hours, minutes=minutes)

    def on(self, day: date) -> datetime:
        return datetime.combine(day, time.min) + self.since_midnight

    def latest_by(self, limit: datetime) -> datetime:
        """The last time that the clock showed this, at or before `limit`."""
        return limit - (limit - self.on(limit.date())) % DAY


def day_meant(words: str, sent: date) -> date:
    """Slashes are month first, as the operator writes them, unless day first is nearer to the message."""
    if words in RELATIVE:
        return sent + RELATIVE[words] * DAY
    numbers = [int(digits) for digits in re.findall(r"\d+", words)]
    named = [number for number, month in enumerate(MONTHS, start=1) if month in words]
    if named:
        orders, years = [(named[0], numbers[0])], numbers[1:]
    elif numbers[0] > 31:
        orders, years = [(numbers[1], numbers[2])], numbers[:1]
    else:
        orders, years = [(numbers[0], numbers[1]), (numbers[1], numbers[0])], numbers[2:]
    readings = []
    for year in [2000 + year % 100 for year in years] or [sent.year - 1, sent.year, sent.year + 1]:
        for month, day in orders:
            try:
                readings.append(date(year, month, day))
            except ValueError:
                continue
    if not readings:
        raise Unsure(f"“{words}” is not a date.")
    return min(readings, key=lambda reading: abs(reading - sent))


def moment_meant(written: Written, sent_at: datetime, *, in_advance: bool) -> datetime:
    """With no date, or only the message's own, it is the latest such time: "today" slips at midnight."""
    recent = written.latest_by(sent_at + SOON)
    if written.day and written.day != sent_at.date():
        return written.on(written.day)
    if sent_at - recent <= HALF_DAY or recent.date() == sent_at.date():
        return recent
    if in_advance:
        return recent + DAY
    raise Unsure(f"It was sent at {sent_at:%H:%M}, so the day of “{written.words.upper()}” is not clear.")
