"""Working out only the days that new files touch, and keeping the other rows of a claim's last worksheet.

The result is the same, byte for byte, as working out the whole claim. In doubt, the whole is done.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from addcom.claims.models import Calculation
from addcom.claims.rules.amount import UnitDay, total_of
from addcom.claims.services.calculation import in_sets, inputs, worksheet
from addcom.claims.services.calculation.worksheet import Job, Worksheet
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.intervals import end_time, trading_day


@dataclass(frozen=True)
class Wanted:
    """A claim's jobs, and its last calculation if that was made on the same terms."""

    jobs: list[Job]
    last: Calculation | None


@dataclass(frozen=True)
class Plan:
    last: Calculation
    imports: list[int]  # Those that working out the whole claim would read.
    changed: set[UnitDay]


def _day(job: Job) -> UnitDay:
    return job[0], trading_day(job[1])


def _plan(wanted: Wanted, reader: store.Reader, systems: list[str]) -> Plan | None:
    last = wanted.last
    if not wanted.jobs or last is None or last.stored_days is None:
        return None
    if last.missing or last.adjusted or any(systems):  # Gaps and snapshots reach beyond one unit's day.
        return None
    imports = inputs.imports_for(reader, [job[:3] for job in wanted.jobs], systems)
    different = Import.objects.filter(pk__in=set(imports) ^ set(last.imports))
    touched = {(first or 0, end or 0) for first, end in different.values_list("first", "last")}
    changed = {
        _day(job)
        for job in wanted.jobs
        if any(first <= job[2] and end >= job[1] - 1 for first, end in touched)  # DT before is an input too.
    }
    return Plan(last, imports, changed) if len(changed) * 2 <= len(last.stored_days) else None


def _lines_by_job(last: Calculation, jobs: list[Job]) -> list[list[str]] | None:
    """None unless the stored file is unaltered, and has the intervals of these very jobs."""
    text = worksheet.stored_text(last)
    if text is None:
        return None
    lines = iter(text.split("\n")[1:-1])
    found = []
    for unit, first, end, _ in jobs:
        own = list(islice(lines, end - first + 1))
        starts = [f"{in_sets.quoted(unit)},{end_time(slot):%Y-%m-%d %H:%M}," for slot in (first, end)]
        if len(own) != end - first + 1 or not (
            own[0].startswith(starts[0]) and own[-1].startswith(starts[1])
        ):
            return None
        found.append(own)
    return None if any(lines) else found


def _sources(lines: list[str]) -> list[int]:
    """The imports that the last cells of these lines name. Most lines end as the one before does."""
    found: set[int] = set()
    ending = None
    for line in lines:
        if ending is None or not line.endswith(ending):
            cells = line.rsplit(",", len(inputs.NAMES))[1:]
            found.update(int(pk) for cell in cells for pk in cell.split())
            ending = "," + ",".join(cells)
    return sorted(found)


def _spliced(jobs: list[Job], plan: Plan, fresh: Worksheet) -> Worksheet | None:
    old = _lines_by_job(plan.last, jobs)
    if old is None:
        return None
    header, *rest = fresh.text.split("\n")
    new = iter(rest)
    lines: list[str] = []
    for job, own in zip(jobs, old, strict=True):
        lines += islice(new, len(own)) if _day(job) in plan.changed else own
    sums = {(day.unit, day.day): day for day in [*plan.last.days, *fresh.days]}
    days = [sums[day] for day in dict.fromkeys(map(_day, jobs))]
    return Worksheet(
        text="\n".join([header, *lines, ""]),
        counted=len(lines),
        gesq=total_of(day.gesq for day in days),
        acq=total_of(day.acq for day in days),
        earned=total_of(day.earned for day in days),
        missing=fresh.missing,
        imports=plan.imports,
        sources=_sources(lines),
        adjusted=False,
        days=days,
        gaps=fresh.gaps,
    )


def work_out_many(claims: Sequence[Wanted]) -> Iterator[Worksheet]:
    """A worksheet for each, all from the imports that are loaded when it begins."""
    spans = [job[:3] for wanted in claims for job in wanted.jobs]
    systems = inputs.systems_of(spans)
    remaining = iter(systems)
    with store.reading() as reader:
        if spans:
            inputs.define_views(reader, spans, systems)
        plans = [_plan(wanted, reader, list(islice(remaining, len(wanted.jobs)))) for wanted in claims]
    needed = [
        [job for job in wanted.jobs if plan is None or _day(job) in plan.changed]
        for wanted, plan in zip(claims, plans, strict=True)
    ]
    for wanted, plan, sheet in zip(
        claims, plans, worksheet.work_out_many(needed, reader.imports), strict=True
    ):
        if plan is None:
            yield sheet
        else:
            yield _spliced(wanted.jobs, plan, sheet) or worksheet.work_out(wanted.jobs, reader.imports)
