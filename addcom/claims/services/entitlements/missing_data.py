"""The data that undecided claims are waiting for: the list, the files to fill in, the reminders."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse

from addcom.accounts import notices
from addcom.claims.models import Claim, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules.deadlines import LAST_STAGES, warning_stage
from addcom.claims.services.entitlements.ownership import Units
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.intervals import end_time, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run

INPUTS = {
    "gesq": "Metered energy (GESQ)",
    "il": "Initial loading (IL)",
    "di": "Dispatch instruction (DI)",
    "dt": "Dispatch target (DT)",
    "price": "Price",
    "snapshot": "Snapshots",
    "confirmation": "The prices or list that confirm it",
}
GENERATION_COLUMNS = {"gesq": "gesq_mwh", "il": "il_mw", "dt": "dt_mw", "di": "di_mw", "price": "price"}
GENERATION_HEADER = ["unit", "interval_end", *GENERATION_COLUMNS.values(), "remarks"]
SNAPSHOT_HEADER = ["system", "point", "side", "interval_end", "sq_mw"]
SIDES = ("node", "scheduling")
Cell = str | datetime | None


@dataclass(frozen=True)
class Wait:
    """The intervals in which one claim lacks one input of one unit."""

    claim: Claim
    unit: str
    input: str
    runs: list[Run]

    @property
    def input_name(self) -> str:
        return INPUTS[self.input]

    @property
    def intervals(self) -> int:
        return runs.size(self.runs)


def waiting_claims() -> QuerySet[Claim]:
    unconfirmed = Span.objects.filter(claim=OuterRef("pk"), status=Span.Status.UNCONFIRMED)
    incomplete = Q(calculation__missing__0__isnull=False)
    return Claim.objects.filter(incomplete | Q(Exists(unconfirmed)), state__in=UNDECIDED)


def waits() -> list[Wait]:
    """List what each claim's last calculation lacked, by nearest deadline."""
    claims = waiting_claims().select_related("participant", "calculation").order_by("due", "pk")
    lacking: dict[int, dict[tuple[str, str], list[Run]]] = defaultdict(lambda: defaultdict(list))
    spans = Span.objects.filter(claim__state__in=UNDECIDED, status=Span.Status.UNCONFIRMED)
    for claim_id, unit, first, last in spans.values_list("claim_id", "unit", "first", "last"):
        lacking[claim_id][unit, "confirmation"].append((first, last))
    found = []
    for claim in claims:
        own = lacking[claim.pk]
        for unit, name, first, last in claim.calculation.gaps if claim.calculation else []:
            own[unit, name].append((first, last))
        in_order = sorted(own, key=lambda key: (key[0], list(INPUTS).index(key[1])))
        found += [Wait(claim, unit, name, runs.merge(own[unit, name])) for unit, name in in_order]
    return found


def generation_rows(found: list[Wait]) -> Iterator[list[Cell]]:
    """Yield the rows to fill in, the most urgent unit first."""
    by_unit: dict[str, list[Wait]] = defaultdict(list)
    for wait in found:
        if wait.input in GENERATION_COLUMNS:
            by_unit[wait.unit].append(wait)
    blanks = [None] * len(GENERATION_COLUMNS)
    for unit, own in by_unit.items():
        needed: dict[int, dict[str, None]] = defaultdict(dict)
        for wait in own:
            for first, last in wait.runs:
                for slot in range(first, last + 1):
                    needed[slot][GENERATION_COLUMNS[wait.input]] = None
        for slot in sorted(needed):
            yield [unit, end_time(slot), *blanks, f"Fill in {listed(needed[slot])}"]


def snapshot_rows(found: list[Wait]) -> list[list[Cell]]:
    """List the rows to fill in: each point seen that day, and an unnamed one for a side with none."""
    wanted = [wait for wait in found if wait.input == "snapshot"]
    units = Units(wait.unit for wait in wanted)
    days: dict[tuple[str, date], list[Run]] = defaultdict(list)
    for wait in wanted:
        for run in runs.by_day(wait.runs):
            day = trading_day(run[0])
            days[units.on(wait.unit, day).system, day].append(run)
    rows: list[list[Cell]] = []
    with store.reading() as reader:
        for (system, day), lacking in sorted(days.items()):
            reader.view("snapshots", first_slot(day), last_slot(day), [system])
            query = "SELECT side, point, list(slot) FILTER (sq_mw IS NOT NULL) FROM snapshots GROUP BY ALL"
            loaded = {(side, point): set(slots or []) for side, point, slots in reader.sql(query).fetchall()}
            loaded |= {(side, ""): set() for side in set(SIDES) - {side for side, _ in loaded}}
            for first, last in runs.merge(lacking):
                rows += [
                    [system, point, side, end_time(slot), None]
                    for slot in range(first, last + 1)
                    for (side, point), slots in sorted(loaded.items())
                    if slot not in slots
                ]
    return rows


def remind(calendar: Calendar) -> None:
    """Tell staff once a decision clock runs and at each warning, and administrators at the last two."""
    today = clock.today()
    by_deadline: dict[date, list[Claim]] = defaultdict(list)
    for claim in waiting_claims().filter(state=State.UNDER_REVIEW, due__gte=today).order_by("pk"):
        assert claim.due is not None
        by_deadline[claim.due].append(claim)
    for due, claims in by_deadline.items():
        stage = warning_stage(calendar, today, due, a_year_long=False)
        told = notices.staff()
        if stage in LAST_STAGES:
            told |= notices.administrators()
        title = f"Load the missing data of {counted(len(claims), 'claim')} by {long_date(due)}"
        body = (
            f"Waiting for the Market Operator's data: {listed(map(str, claims), at_most=10)}. "
            "A claim that is not decided by then is deemed disapproved (BSM 10.2.4)."
        )
        key = f"due:data:{due}:{stage or 'new'}:{claims[-1].pk}"
        if untold := list(told.exclude(notices__key=key)):
            with writing():
                notices.notify(untold, key, title, body, reverse("missing_data"))
