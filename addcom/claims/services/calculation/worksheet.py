"""The quantity of a set of intervals, and the file that keeps each interval's row."""

import csv
import gzip
import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from itertools import islice

from isal import igzip

from addcom.claims.models import Calculation
from addcom.claims.rules import quantity
from addcom.claims.rules.amount import DaySums, UnitDay, total_of
from addcom.claims.rules.quantity import Inputs, Terms
from addcom.claims.services.calculation import in_sets, inputs
from addcom.core import files
from addcom.core.errors import ServiceDown, Unavailable
from addcom.core.glossary import spelled
from addcom.core.words import counted, listed
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, trading_day
from addcom.market.rules.runs import Run
from addcom.market.store import scratch

RESULTS = quantity.Assessment._fields
COLUMNS = ["unit", "interval_end", "remote", *inputs.NAMES, *RESULTS, *(f"{n}_import" for n in inputs.NAMES)]
Job = tuple[str, int, int, Terms]  # A unit, a run within one trading day, and the terms that apply.
Gap = tuple[str, str, int, int]  # A unit, the input that it lacks, and the first and last slot.
Lacking = dict[tuple[str, str], list[Run]]  # By unit, and by the names of the inputs that are missing.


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
        return igzip.compress(self.text.encode(), compresslevel=1, mtime=0)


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


def _summed_up(
    jobs: list[Job],
    results: list[in_sets.SpanResult],
    lines: Iterable[str],
    imports: list[int],
    adjusted: bool,
) -> Worksheet:
    gaps: Lacking = defaultdict(list)
    by_day: dict[UnitDay, list[in_sets.SpanResult]] = defaultdict(list)
    for (unit, start, _, _), result in zip(jobs, results, strict=True):
        by_day[unit, trading_day(start)].append(result)
        for names, first, last in result.gaps:
            gaps[unit, names].append((first, last))
    days = [
        DaySums(
            unit,
            day,
            sum(span.intervals for span in spans),
            total_of(span.gesq for span in spans),
            total_of(span.acq for span in spans),
            total_of(span.earned for span in spans),
        )
        for (unit, day), spans in by_day.items()
    ]
    return Worksheet(
        text="".join([",".join(COLUMNS), "\n", *lines]),
        counted=sum(day.intervals for day in days),
        gesq=total_of(day.gesq for day in days),
        acq=total_of(day.acq for day in days),
        earned=total_of(day.earned for day in days),
        missing=_name_gaps(gaps),
        imports=imports,
        sources=sorted({pk for result in results for pk in result.sources}),
        adjusted=adjusted,
        days=days,
        gaps=_list_gaps(gaps),
    )


def row_by_row(jobs: list[Job], imports: Iterable[int] | None = None) -> Worksheet:
    """By the pure rule. It is the reference for `work_out`, and takes over from it for huge numbers."""
    gathered = inputs.gather([job[:3] for job in jobs], imports)
    intervals, results, lines = [], [], []
    with localcontext(quantity.EXACT):
        for span, end, slot, values, sources in gathered.rows:
            given = Inputs._make([Decimal(value) if value else None for value in values.split(",")])
            (unit, _, _, terms), remote = jobs[span], gathered.remote[span]
            found = quantity.assess(given, terms, remote)
            earned = None if found.acq is None or given.price is None else found.acq * given.price
            cited = set(map(int, sources.replace(",", " ").split()))
            gaps = [(found.missing, slot, slot)] if found.missing else []
            intervals.append((unit, slot, slot, terms))
            results.append(in_sets.SpanResult(1, given.gesq, found.acq, earned, cited, gaps))
            figures = ",".join("" if cell is None else str(cell) for cell in found)
            lines.append(
                f"{in_sets.quoted(unit)},{end},{'yes' if remote else ''},{values},{figures},{sources}\n"
            )
    return _summed_up(intervals, results, lines, sorted(gathered.imports), any(gathered.remote))


def _in_sets(sheets: Sequence[list[Job]], imports: list[int] | None) -> Iterator[Worksheet]:
    """All the work is done before the first sheet is given. Their text is then read one at a time."""
    every_job = [job for jobs in sheets for job in jobs]
    every_span = [job[:3] for job in every_job]
    every_system = inputs.systems_of(every_span)
    with scratch.folder() as folder:
        path = folder / "lines.csv"
        with store.reading(imports, beside=[path]) as reader:
            inputs.define_views(reader, every_span, every_system)
            results = in_sets.assess(reader, every_job, every_system, path)
        with path.open(encoding="utf-8", newline="\n") as lines:
            start = 0
            for jobs in sheets:
                own = slice(start, start + len(jobs))
                start = own.stop
                read = inputs.imports_for(reader, every_span[own], every_system[own]) if jobs else []
                own_lines = islice(lines, sum(result.intervals for result in results[own]))
                yield _summed_up(jobs, results[own], own_lines, read, any(every_system[own]))


def work_out_many(sheets: Sequence[list[Job]], imports: Iterable[int] | None = None) -> Iterator[Worksheet]:
    """A worksheet for each list of jobs, from one reading of the store."""
    import duckdb

    chosen = None if imports is None else list(imports)
    if not any(sheets):
        yield from map(row_by_row, sheets)
        return
    try:
        yield from _in_sets(sheets, chosen)
    except (duckdb.OutOfRangeException, duckdb.ConversionException, duckdb.OutOfMemoryException):
        if len(sheets) == 1:
            yield row_by_row(sheets[0], chosen)
        else:  # Halving needs less memory, and finds the sheets with the huge numbers.
            half = len(sheets) // 2
            yield from work_out_many(sheets[:half], chosen)
            yield from work_out_many(sheets[half:], chosen)


def work_out(jobs: list[Job], imports: Iterable[int] | None = None) -> Worksheet:
    (sheet,) = work_out_many([jobs], imports)
    return sheet


def stored_text(calculation: Calculation) -> str | None:
    """None if the file is lost or altered, which `verify` reports. A claim can be worked out without it."""
    try:
        packed = files.read(calculation.file)
    except ServiceDown:
        raise
    except Unavailable:
        return None
    is_whole = hashlib.sha256(packed).hexdigest() == calculation.file.sha256
    return igzip.decompress(packed).decode() if is_whole else None


def stored_rows(calculation: Calculation) -> Iterator[dict[str, str]]:
    """The rows of a calculation, read as they are needed."""
    with files.open_stored(calculation.file) as stream, gzip.open(stream, "rt", encoding="utf-8") as text:
        yield from csv.DictReader(text)
