"""The quantity of a set of intervals, worked out row by row, and the file that keeps those rows."""

import csv
import gzip
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext

from addcom.claims.models import Calculation
from addcom.claims.rules import quantity
from addcom.claims.rules.quantity import Inputs, Terms
from addcom.claims.services.calculation import inputs
from addcom.core import files
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe

RESULTS = quantity.Assessment._fields
COLUMNS = ["unit", "interval_end", "remote", *inputs.NAMES, *RESULTS, *(f"{n}_import" for n in inputs.NAMES)]
Job = tuple[str, int, int, Terms]  # A unit, a run within one trading day, and the terms that apply.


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

    def rows(self) -> Iterator[dict[str, str]]:
        return csv.DictReader(io.StringIO(self.text))

    def packed(self) -> bytes:
        return gzip.compress(self.text.encode(), compresslevel=1, mtime=0)


def _name_gaps(gaps: dict[tuple[str, str], list[int]]) -> list[str]:
    sentences = []
    for (unit, names), slots in sorted(gaps.items()):
        found = runs.merge((slot, slot) for slot in slots)
        more = f" and {len(found) - 3:,} more spans" if len(found) > 3 else ""
        when = "; ".join(describe(*run) for run in found[:3])
        sentences.append(f"{unit} lacks {names.replace(';', ' and')}: {when}{more}.")
    return sentences


def work_out(jobs: list[Job], imports: Iterable[int] | None = None) -> Worksheet:
    gathered = inputs.gather([job[:3] for job in jobs], imports)
    quoted = ['"' + job[0].replace('"', '""') + '"' for job in jobs]
    lines = [",".join(COLUMNS)]
    gaps: dict[tuple[str, str], list[int]] = defaultdict(list)
    cited = {row[-1] for row in gathered.rows}
    gesq = acq = earned = Decimal(0)
    no_gesq = no_acq = not gathered.rows
    with localcontext(quantity.EXACT):
        for span, end, slot, values, sources in gathered.rows:
            given = Inputs._make([Decimal(value) if value else None for value in values.split(",")])
            remote = gathered.remote[span]
            sg, allowed, basis, own, missing, note = quantity.assess(given, jobs[span][3], remote)
            if missing:
                gaps[jobs[span][0], missing].append(slot)
            if given.gesq is None:
                no_gesq = True
            else:
                gesq += given.gesq
            if own is None:
                no_acq = True
            else:
                acq += own
                if given.price is not None:
                    earned += own * given.price
            lines.append(
                f"{quoted[span]},{end},{'yes' * remote},{values},{'' if sg is None else sg},"
                f"{'' if allowed is None else allowed},{basis},{'' if own is None else own},"
                f"{missing},{note},{sources}"
            )
    return Worksheet(
        text="\n".join(lines) + "\n",
        counted=len(gathered.rows),
        gesq=None if no_gesq else gesq,
        acq=None if no_acq else acq,
        earned=None if no_acq or gaps else earned,
        missing=_name_gaps(gaps),
        imports=sorted(gathered.imports),
        sources=sorted({int(pk) for sources in cited for pk in sources.replace(",", " ").split()}),
        adjusted=any(gathered.remote),
    )


def stored_rows(calculation: Calculation) -> Iterator[dict[str, str]]:
    """The rows of a calculation, read as they are needed."""
    with files.open_stored(calculation.file) as stream, gzip.open(stream, "rt", encoding="utf-8") as text:
        yield from csv.DictReader(text)
