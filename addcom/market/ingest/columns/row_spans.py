"""How long a row is, where the sheet gives its start as well as its end."""

import re
from contextlib import suppress

from addcom.market.ingest.columns.guessing import Guess
from addcom.market.ingest.columns.top import SAMPLE_ROWS
from addcom.market.ingest.notes import Fault
from addcom.market.ingest.values import times
from addcom.market.ingest.values.cells import squash

BETWEEN = re.compile(r"(?i)[-–]|\bto\b")
ONE_CLOCK = re.compile(r"(?i)\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$|^\d{4}h?$")


def _minutes_between(start: str, end: str) -> int:
    """By the clock alone, in whole intervals: 14:01-15:00 is an hour. 0 if either is no time."""
    clocks = [ONE_CLOCK.search(text.strip()) for text in (start, end)]
    with suppress(Fault):
        if clocks[0] and clocks[1] and clocks[0][0][-1].isalpha() == clocks[1][0][-1].isalpha():
            first, last = times.minutes_of_day(clocks[0][0]), times.minutes_of_day(clocks[1][0])
            return -(-((last - first) % times.DAY_MINUTES) // 5) * 5
    return 0


def longest(guess: Guess) -> int:
    """The most minutes that one of the first rows says it covers. 0 if none says."""
    top = guess.top
    starts = [
        position
        for position, meaning in enumerate(top.meanings)
        if meaning.field == "interval_start" or squash(top.headings[position]) == "from"
    ]
    found = [0]
    for row in top.rows[top.at + 1 : top.at + 1 + SAMPLE_ROWS]:
        cells = dict(enumerate(row.cells))
        for end in (cells.get(position, "") for position in guess.at("time", "interval_end")):
            kind = times.kind_of(end)
            pairs = [[cells.get(position, ""), end] for position in starts if kind != "date"]
            if kind == "clock":
                pairs.append(BETWEEN.split(end))
            found += [_minutes_between(*pair) for pair in pairs if len(pair) == 2]
    return max(found)
