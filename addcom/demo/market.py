"""The demo's units, and the files that say how they were dispatched. All of it is made up."""

from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

from addcom.claims.services.filing import new_data
from addcom.core.manila import stamp
from addcom.demo.world import World
from addcom.market.rules.intervals import end_time, first_slot

UNITS = {
    "DEMO_DIESEL_1": ("DEMO_POWER", "LUZON", "oil", 60),
    "DEMO_DIESEL_2": ("DEMO_POWER", "LUZON", "oil", 40),
    "DEMO_BARGE_1": ("DEMO_POWER", "VISAYAS", "oil", 32),
    "DEMO_GAS_1": ("DEMO_ENERGY", "LUZON", "gas", 150),
}
HEADERS = {
    "prices": "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW",
    "constrained-on": "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE",
    "dispatch-lists": "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS",
    "instructions": "UNIT,INSTRUCTION,INSTRUCTION_TIME,MW_FROM,MW_TO,CATEGORY,REMARKS",
    "generation": "unit,interval_end,gesq_mwh,il_mw",
    "contracts": "unit,buyer,interval_end,bcq_mwh",
}
CATEGORIES = {"MOT": "MOT RAISE", "MRU": "SYSTEM VOLTAGE", "AP": "MARKET INTERVENTION/SUSPENSION"}


class Spell(NamedTuple):
    """A unit's run under a condition, from one hour of a past day to another."""

    unit: str
    condition: str
    days_ago: int
    start: int
    end: int
    also_raised: bool = False  # It is on the MOT list too, which its condition outranks.
    priced: bool = True

    def run(self, world: World) -> tuple[int, int]:
        first = first_slot(world.day(self.days_ago))
        return first + self.start * 12, first + self.end * 12 - 1


SPELLS = {
    "staggered": Spell("DEMO_DIESEL_1", "MOT", 150, 13, 21),
    "queued": Spell("DEMO_DIESEL_1", "MRU", 115, 14, 20),
    "small": Spell("DEMO_DIESEL_2", "PSM", 149, 18, 19),
    "lapsed": Spell("DEMO_BARGE_1", "MOT", 135, 17, 20),
    "dismissed": Spell("DEMO_GAS_1", "PSM", 100, 9, 11),
    "disputed": Spell("DEMO_BARGE_1", "MRU", 90, 10, 14),
    "deemed": Spell("DEMO_GAS_1", "MOT", 70, 14, 16),
    "disapproved": Spell("DEMO_DIESEL_2", "MOT", 60, 18, 20),
    "waived": Spell("DEMO_DIESEL_2", "PSM", 55, 11, 13),
    "withdrawn": Spell("DEMO_DIESEL_1", "MOT", 40, 19, 21),
    "approved": Spell("DEMO_BARGE_1", "AP", 30, 18, 21),
    "urgent": Spell("DEMO_GAS_1", "MRU", 24, 12, 17),
    "capped": Spell("DEMO_DIESEL_1", "SEC", 16, 13, 16),
    "in review": Spell("DEMO_DIESEL_2", "PSM", 12, 14, 17, also_raised=True),
    "returned": Spell("DEMO_BARGE_1", "MOT", 11, 6, 9),
    "filed": Spell("DEMO_DIESEL_2", "MRU", 9, 0, 4),
    "unclaimed PSM": Spell("DEMO_DIESEL_1", "PSM", 15, 10, 12, also_raised=True),
    "unclaimed SEC": Spell("DEMO_DIESEL_2", "SEC", 7, 13, 15),
    "open event": Spell("DEMO_BARGE_1", "AP", 5, 18, 20, priced=False),
    "unclaimed MRU": Spell("DEMO_DIESEL_1", "MRU", 3, 1, 5),
    "unclaimed MOT": Spell("DEMO_DIESEL_1", "MOT", 3, 13, 16),
    "unclaimed AP": Spell("DEMO_DIESEL_1", "AP", 3, 18, 20, also_raised=True),
    "the rival's": Spell("DEMO_GAS_1", "MOT", 2, 14, 18),
}


def _add_rows(world: World, spell: Spell, files: dict[str, list[list[Any]]]) -> None:
    unit, (_, region, _, capacity), (first, last) = spell.unit, UNITS[spell.unit], spell.run(world)
    listed = "MOT" if spell.also_raised else spell.condition
    on_a_list = listed in ("MOT", "MRU") or not spell.priced
    level = Decimal(capacity * 7) / 10
    if on_a_list:
        at = stamp(end_time(first - 1))
        files["instructions"].append(
            [unit, "RAISE LOAD", at, 0, level, CATEGORIES[listed], "Made-up instruction"]
        )
    files["generation"].append([unit, stamp(end_time(first - 2)), 0, 0])  # It starts from rest.
    for slot in range(first - 1, last + 2):
        end, inside = stamp(end_time(slot)), first <= slot <= last
        before, level = level, Decimal(world.random.randint(capacity * 6, capacity * 8)) / 10
        if spell.priced:
            flag = spell.condition if inside and spell.condition in ("AP", "SEC", "PSM") else "OK"
            files["prices"].append([end, region, unit, flag, world.random.randint(4200, 6200), level])
        if not inside:
            continue
        if spell.condition == "PSM":
            files["constrained-on"].append([end, region, unit, "G", world.random.randint(9000, 11000)])
        if on_a_list:
            remark = "SO INSTRUCTION" if spell.priced else "DISCREPANCY REPORTED BY TP"
            files["dispatch-lists"].append([end, region, unit, level, CATEGORIES[listed], remark])
        overshoot = Decimal("1.2") if slot % 17 == 0 else Decimal(world.random.randint(-60, 60)) / 1000
        files["generation"].append([unit, end, round((before + level) / 24 + overshoot, 4), before])
        files["contracts"].append([unit, "DEMO_COOP", end, "0.125"])


def seed(world: World) -> None:
    files: dict[str, list[list[Any]]] = defaultdict(list)
    for spell in SPELLS.values():
        _add_rows(world, spell, files)
    units = [[unit, *details] for unit, details in UNITS.items()]
    world.load("units", "unit,participant,region,technology,capacity_mw", units)
    for name, header in HEADERS.items():
        world.load(name, header, files[name])
    new_data.refresh()
