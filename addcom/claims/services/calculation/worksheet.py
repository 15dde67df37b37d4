"""The quantity of a set of intervals, and the file that keeps each interval's row."""

import csv
import gzip
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import groupby
from operator import attrgetter

from addcom.claims.models import Calculation
from addcom.claims.rules import quantity
from addcom.claims.rules.amount import DaySums, UnitDay, total_of
from addcom.claims.rules.quantity import Terms
from addcom.claims.services.calculation import inputs
from addcom.core import files
from addcom.core.glossary import spelled
from addcom.core.words import counted, listed
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, parse_slot, trading_day
from addcom.market.rules.runs import Run

RESULTS = quantity.Assessment._fields
COLUMNS = ["unit", "interval_end", "remote", *inputs.NAMES, *RESULTS, *(f"{n}_import" for n in inputs.NAMES)]
Stretch = tuple[str, int, int, Terms]  # A unit, a run within one trading day, and the terms that apply.
Gap = tuple[str, str, int, int]  # A unit, the input that it lacks, and the first and last slot.
Lacking = dict[tuple[str, str], list[Run]]  # By unit, and by the names of the inputs that are missing.
Figures = tuple[Decimal | None, Decimal | None, Decimal | None]  # An interval's GESQ, ACQ and price.


@dataclass(frozen=True)
class Worksheet:
    text: str  # CSV, in `COLUMNS`.
    days: list[DaySums]
    missing: list[str]
    gaps: list[Gap]
    imports: list[int]
    sources: list[int]
    adjusted: bool

    @property
    def counted(self) -> int:
        return sum(day.intervals for day in self.days)

    @property
    def acq(self) -> Decimal | None:
        return total_of(day.acq for day in self.days)

    def rows(self) -> Iterator[dict[str, str]]:
        return csv.DictReader(io.StringIO(self.text))

    def packed(self) -> bytes:
        return gzip.compress(self.text.encode(), compresslevel=1, mtime=0)


def _name_gaps(gaps: Lacking) -> list[str]:
    sentences = []
    for (unit, names), lacking in sorted(gaps.items()):
        found = runs.merge(lacking)
        more = f" and {counted(len(found) - 3, 'more span')}" if len(found) > 3 else ""
        when = "; ".join(describe(*run) for run in found[:3])
        sentences.append(f"{unit} lacks {listed(map(spelled, names.split('; ')))}: {when}{more}.")
    return sentences


def _list_gaps(gaps: Lacking) -> list[Gap]:
    runs_of: Lacking = defaultdict(list)
    for (unit, names), lacking in gaps.items():
        for name, label in quantity.INPUT_NAMES.items():
            if label in names.split("; "):
                if name == "dt_before":
                    runs_of[unit, "dt"] += [(first - 1, last - 1) for first, last in lacking]
                else:
                    runs_of[unit, name] += lacking
    return [
        (unit, name, first, last)
        for (unit, name), lacking in sorted(runs_of.items())
        for first, last in runs.merge(lacking)
    ]


def _sum_by_day(by_day: dict[UnitDay, list[Figures]]) -> list[DaySums]:
    with localcontext(quantity.EXACT):
        return [
            DaySums(
                unit,
                day,
                intervals=len(own),
                gesq=total_of(gesq and max(gesq, quantity.ZERO) for gesq, _, _ in own),
                acq=total_of(acq for _, acq, _ in own),
                earned=total_of(
                    None if acq is None or price is None else acq * price for _, acq, price in own
                ),
            )
            for (unit, day), own in by_day.items()
        ]


def _as_line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()


def work_out(stretches: list[Stretch], imports: Iterable[int] | None = None) -> Worksheet:
    """Apply BSM 10.3 to each interval, on today's data or on that of the given imports."""
    gathered = inputs.gather([stretch[:3] for stretch in stretches], imports)
    by_day: dict[UnitDay, list[Figures]] = defaultdict(list)
    gaps: Lacking = defaultdict(list)
    lines, cited, adjusted = [_as_line(COLUMNS)], set(), False
    with localcontext(quantity.EXACT):
        for span, rows in groupby(gathered.rows, attrgetter("span")):
            unit, first, _, terms = stretches[span]
            code, of_day = _as_line([unit]), by_day[unit, trading_day(first)]  # Only a code can need quotes.
            for _, end, slot, remote, given, text, sources in rows:
                found = quantity.assess(given, terms, remote)
                of_day.append((given.gesq, found.acq, given.price))
                if found.missing:
                    gaps[unit, found.missing].append((slot, slot))
                cited.add(sources)
                adjusted |= remote
                results = ",".join(["" if value is None else str(value) for value in found])
                lines.append(f"{code},{end},{'yes' if remote else ''},{text},{results},{sources}")
    return Worksheet(
        text="\n".join([*lines, ""]),
        days=_sum_by_day(by_day),
        missing=_name_gaps(gaps),
        gaps=_list_gaps(gaps),
        imports=sorted(gathered.imports),
        sources=sorted({int(pk) for sources in cited for pk in sources.replace(",", " ").split()}),
        adjusted=adjusted,
    )


def stored_rows(calculation: Calculation) -> Iterator[dict[str, str]]:
    """Read the rows of a calculation, as they are needed."""
    with files.open_stored(calculation.file) as stream, gzip.open(stream, "rt", encoding="utf-8") as text:
        yield from csv.DictReader(text)


def stored_days(calculation: Calculation) -> list[DaySums]:
    """Add a calculation's rows up again, from its file."""
    by_day: dict[UnitDay, list[Figures]] = defaultdict(list)
    for row in stored_rows(calculation):
        gesq, acq, price = (Decimal(row[name]) if row[name] else None for name in ("gesq", "acq", "price"))
        by_day[row["unit"], trading_day(parse_slot(row["interval_end"]))].append((gesq, acq, price))
    return _sum_by_day(by_day)
