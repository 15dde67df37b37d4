"""The quantity of a set of intervals, worked out row by row, and the file that keeps those rows."""

import csv
import gzip
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from addcom.claims.models import Calculation
from addcom.claims.rules import quantity
from addcom.claims.rules.amount import DaySums, UnitDay, total_of
from addcom.claims.rules.quantity import Inputs, Terms
from addcom.claims.services.calculation import inputs
from addcom.core import files
from addcom.core.glossary import spelled
from addcom.core.words import counted, listed
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, trading_day

RESULTS = quantity.Assessment._fields
COLUMNS = ["unit", "interval_end", "remote", *inputs.NAMES, *RESULTS, *(f"{n}_import" for n in inputs.NAMES)]
Job = tuple[str, int, int, Terms]  # A unit, a run within one trading day, and the terms that apply.
Gap = tuple[str, str, int, int]  # A unit, the input that it lacks, and the first and last slot.


@dataclass(frozen=True)
class Worksheet:
    """A sum is None if any interval lacks what it needs, or if there is no interval."""

    text: str  # CSV, in `COLUMNS`.
    counted: int
    gesq: Decimal | None
    acq: Decimal | None
    earned: Decimal | None
    missing: list[str]
    imports: list[int]
    sources: list[int]
    adjusted: bool
    days: list[DaySums] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def rows(self) -> Iterator[dict[str, str]]:
        return csv.DictReader(io.StringIO(self.text))

    def packed(self) -> bytes:
        return gzip.compress(self.text.encode(), compresslevel=1, mtime=0)


def _name_gaps(gaps: dict[tuple[str, str], list[int]]) -> list[str]:
    sentences = []
    for (unit, names), slots in sorted(gaps.items()):
        found = runs.merge((slot, slot) for slot in slots)
        more = f" and {counted(len(found) - 3, 'more span')}" if len(found) > 3 else ""
        when = "; ".join(describe(*run) for run in found[:3])
        sentences.append(f"{unit} lacks {listed(map(spelled, names.split('; ')))}: {when}{more}.")
    return sentences


def _list_gaps(gaps: dict[tuple[str, str], list[int]]) -> list[Gap]:
    slots_of: dict[tuple[str, str], list[int]] = defaultdict(list)
    for (unit, names), slots in gaps.items():
        for name, label in quantity.INPUT_NAMES.items():
            if label in names.split("; "):
                if name == "dt_before":
                    slots_of[unit, "dt"] += [slot - 1 for slot in slots]
                else:
                    slots_of[unit, name] += slots
    return [
        (unit, name, first, last)
        for (unit, name), slots in sorted(slots_of.items())
        for first, last in runs.merge((slot, slot) for slot in slots)
    ]


def work_out(jobs: list[Job], imports: Iterable[int] | None = None) -> Worksheet:
    gathered = inputs.gather([job[:3] for job in jobs], imports)
    quoted = ['"' + job[0].replace('"', '""') + '"' for job in jobs]
    unit_days = [(unit, trading_day(first)) for unit, first, _, _ in jobs]
    lines = [",".join(COLUMNS)]
    gaps: dict[tuple[str, str], list[int]] = defaultdict(list)
    results: dict[UnitDay, list[tuple[Decimal | None, ...]]] = defaultdict(list)
    cited = {row[-1] for row in gathered.rows}
    with localcontext(quantity.EXACT):
        for span, end, slot, values, sources in gathered.rows:
            given = Inputs._make([Decimal(value) if value else None for value in values.split(",")])
            remote = "yes" if gathered.remote[span] else ""
            sg, allowed, basis, acq, missing, note = quantity.assess(given, jobs[span][3], bool(remote))
            if missing:
                gaps[jobs[span][0], missing].append(slot)
            earned = None if acq is None or given.price is None else acq * given.price
            results[unit_days[span]].append((given.gesq, acq, earned))
            lines.append(
                f"{quoted[span]},{end},{remote},{values},{'' if sg is None else sg},"
                f"{'' if allowed is None else allowed},{basis},{'' if acq is None else acq},"
                f"{missing},{note},{sources}"
            )
    days = [
        DaySums(unit, day, len(rows), *map(total_of, zip(*rows, strict=True)))
        for (unit, day), rows in results.items()
    ]
    return Worksheet(
        text="\n".join(lines) + "\n",
        counted=len(gathered.rows),
        gesq=total_of(day.gesq for day in days),
        acq=total_of(day.acq for day in days),
        earned=total_of(day.earned for day in days),
        missing=_name_gaps(gaps),
        imports=sorted(gathered.imports),
        sources=sorted({int(pk) for sources in cited for pk in sources.replace(",", " ").split()}),
        adjusted=any(gathered.remote),
        days=days,
        gaps=_list_gaps(gaps),
    )


def stored_rows(calculation: Calculation) -> Iterator[dict[str, str]]:
    """The rows of a calculation, read as they are needed."""
    with files.open_stored(calculation.file) as stream, gzip.open(stream, "rt", encoding="utf-8") as text:
        yield from csv.DictReader(text)
