"""Tells what a heading means, in the words that clerks use, and what the rows around it say."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

from addcom.core.errors import Invalid
from addcom.market.ingest import measures
from addcom.market.ingest.layouts import OWN_LAYOUTS
from addcom.market.sheets import numbers, times
from addcom.market.sheets.cells import squash
from addcom.market.sheets.faults import Fault, shown
from addcom.market.sheets.text import SAMPLE_ROWS, TopRow

OWN_COLUMNS = {squash(column.header): column.header for own in OWN_LAYOUTS.values() for column in own.columns}
QUANTITIES = tuple(name for name in OWN_COLUMNS.values() if measures.allowed(name) and name != "capacity_mw")
CODES = ("unit", "buyer", "customer")
TIME_PARTS = ("interval_end", "interval_start", "date", "time", "hour", "interval")
VALUE, ASIDE = "value", "aside"  # Numbers of a quantity that is named elsewhere; a column of no consequence.
LONGEST = 100

# Where two columns of a sheet could be one field, the name that comes first here wins. No name of a value
# in the operator's files is among them, so a damaged price file is never taken for somebody's metering.
OTHER_NAMES = {
    "unit": """resource_id resource_name resource_code resource unit_id unit_code unit_name generating_unit
        gen_unit seller_id seller_code seller generator_id generator_name generator plant_id plant_code
        plant_name plant facility""",
    "buyer": "buyer_id buyer_code buyer_name offtaker counterparty purchaser sold_to",
    "customer": "customer_id customer_code customer_no customer_number customer_name consumer load_id",
    "participant": "participant_id participant_code trading_participant participant_name owner",
    "region": "region_name region_id grid",
    "technology": "tech fuel_type fuel plant_type",
    "capacity_mw": "capacity installed_capacity registered_capacity rated_capacity max_capacity pmax",
    "effective_from": "effective_date effectivity effectivity_date valid_from",
    "direct_member": "direct_wesm_member member",
    "interval_end": """interval_ending interval_end_time end_of_interval end_time time_interval date_time
        date_and_time timestamp dispatch_interval trading_interval period_end period_ending time_ending""",
    "interval_start": """interval_start interval_starting interval_beginning interval_begin start_time
        start_of_interval period_start time_start period_beginning hour_beginning hour_starting""",
    "half": "am_pm meridiem",
    "zone": "time_zone tz utc_offset offset",
    "duration": """duration duration_min duration_minutes duration_hours interval_length interval_minutes
        minutes hours length resolution granularity period_min period_minutes""",
    "date": "trading_date trading_day delivery_date date reading_date billing_date day",
    "time": "time time_of_day reading_time",
    "hour": "hour_ending hour he hr trading_hour delivery_hour hour_no hour_number",
    "interval": "interval interval_no interval_number int period",
    "gesq_mwh": """gesq gross_energy_settlement_quantity metered_energy metered_generation generation
        net_generation energy_generated""",
    "mq_mwh": "mq metered_quantity meter_quantity metered_qty metered",
    "consumption": "consumption energy_consumed energy_consumption usage",
    "il_mw": "il initial_loading initial_load",
    "dt_mw": "dt dispatch_target",
    "di_mw": "di dispatch_instruction",
    "asie_mwh": "asie incidental_energy",
    "bcq_mwh": """bcq bilateral_contract_quantity bilateral_quantity contract_quantity contracted_quantity
        contract_qty contracted_energy""",
    "po_mw": "po projected_output projection forecast",
    "sq_mw": "sq snapshot_quantity snapshot",
    "price": "market_price settlement_price",
    "quantity": "quantity data_type item parameter variable series",
    "measure": "uom unit_of_measure unit_of_measurement",
    "contract": "contract contract_id contract_no contract_number contract_ref contract_name deal psa psa_no",
    VALUE: "value energy qty volume",
    ASIDE: """no row line note notes remark remarks comment comments description name total totals sum
        grand_total daily_total average""",
}
RANKED = {
    squash(name): (field, rank)
    for field, listed in OTHER_NAMES.items()
    for rank, name in enumerate(listed.split(), start=1)
}
# Words that say what a sheet holds wherever they stand. "Generation" is not one: it ends a company's name.
TELLING_WORDS = {
    r"gesq": "gesq_mwh",
    r"mq|metered|metering": "mq_mwh",
    r"bcq|bilateral": "bcq_mwh",
    r"il|initial loading": "il_mw",
    r"asie": "asie_mwh",
    r"consumption": "consumption",
}
_PESOS = r"(?:php|pesos?|₱|p)?\s*(?:/|per|_per_)\s*"
MEASURE_WORDS = {
    r"mwh ?(?:/|per) ?h(?:ou)?r?": "MW",
    r"kwh ?(?:/|per) ?h(?:ou)?r?": "kW",
    rf"{_PESOS}kwh|(?:php|₱)[ _]?kwh": "per kWh",
    rf"{_PESOS}mwh|(?:php|₱)[ _]?mwh": "per MWh",
    r"k[ _]?w[ _-]?h(?:rs?)?|kilowatt[ -]?hours?": "kWh",
    r"m[ _]?w[ _-]?h(?:rs?)?|megawatt[ -]?hours?": "MWh",
    r"gwh": "GWh",
    r"k[ _]?w|kilowatts?": "kW",
    r"mw|megawatts?": "MW",
}
HINT = re.compile(
    r"(?i)[(\[][^()\[\]]*(?:yy|hh|\d ?(?:-|–|to) ?\d"
    r"|pht|pst|manila|utc|gmt|local|begin|start|end|\bmin|\bh(?:ou)?r?s?\b)[^()\[\]]*[)\]]"
    r"|(?<![a-z])(?:(?:utc|gmt)(?: ?[+-] ?[\d:]+)?|pht|hh:?mm(?::ss)?|[dmy]/[dmy]/[dmy]"
    r"|(?:dd|mm|yy(?:yy)?)(?:[/.-]?(?:dd|mm|yy(?:yy)?)){2})(?![a-z])"
)
OTHER_MEASURE = re.compile("[%$₱]")  # A name is matched without its signs, but these change what it means.
NUMBERED = re.compile(
    r"(?i)(?:(?P<hour>h|he|hr|hour(?: ending)?)|(?P<interval>i|int|interval))?[ _.#]*(?P<n>\d{1,3})"
)


@dataclass(frozen=True)
class Meaning:
    field: str = ""  # A layout's column, or another key of OTHER_NAMES. Empty if the column is not read.
    measure: str = ""
    says: tuple[tuple[str, str], ...] = ()  # What holds for all of the column's cells: ("time", "00:05").
    rest: str = ""  # Words that name nothing known. They may be a unit's or a buyer's code.
    rank: int = 0  # 0 for Addcom's own name, and higher for a vaguer one.

    @property
    def is_for_a_time(self) -> bool:
        return any(fact not in CODES for fact, _ in self.says)

    @property
    def choice(self) -> str:
        """As a form and a remembered answer give it: `date`, `gesq_mwh:kWh`, or `each:buyer`."""
        codes = [fact for fact, _ in self.says if fact in CODES]
        if codes:
            return f"each:{codes[0]}"
        if self.field == ASIDE:
            return ""
        stored_in = (*measures.allowed(self.field), "")[0]
        return self.field if self.measure in ("", stored_in) else f"{self.field}:{self.measure}"

    @classmethod
    def chosen(cls, choice: str) -> "Meaning":
        field, _, measure = choice.partition(":")
        return cls(field, measure)


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![a-z])(?:in )?(?:{pattern})(?![a-z])")


def without_measure(text: str) -> tuple[str, str]:
    """Split a text into the rest and its unit of measure."""
    for pattern, measure in MEASURE_WORDS.items():
        found = _word(pattern).search(text) or re.search(rf"(?i)(?:{pattern})$", text)
        if found and (
            found.start() == 0 or not text[found.start() - 1].isalpha() or _known(text[: found.start()])
        ):
            return f"{text[: found.start()]} {text[found.end() :]}", measure
    return text, ""


def _known(text: str) -> Meaning | None:
    name = squash(text)
    field, rank = (OWN_COLUMNS[name], 0) if name in OWN_COLUMNS else RANKED.get(name, ("", 0))
    if not field or OTHER_MEASURE.search(text.replace("₱", "") if field == "price" else text):
        return None
    return Meaning(field, rank=rank)


def _tidy(text: str) -> str:
    return re.sub(r"[(\[]\s*[)\]]", "", text).strip(" _-–:,/")


def quantity_in(text: str) -> tuple[str, str]:
    """Return the one quantity that a title or a longer heading names, and the other words."""
    found = {field: hit for pattern, field in TELLING_WORDS.items() if (hit := _word(pattern).search(text))}
    if len(found) != 1:
        return "", text
    ((field, hit),) = found.items()
    return field, _tidy(f"{text[: hit.start()]} {text[hit.end() :]}")


def _as_time(text: str) -> tuple[str, str] | None:
    """Return what a heading such as 00:05, H14 or 25-May-26 says of the cells below it."""
    numbered = NUMBERED.fullmatch(text)
    if numbered:
        return "hour" if numbered["hour"] else "interval" if numbered["interval"] else "number", numbered["n"]
    with suppress(Fault):
        times.minutes_of_day(text)
        return "time", text
    kind = times.kind_of(text)
    return {"date": ("date", text), "moment": ("interval_end", text)}.get(kind)


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    text = " ".join(heading[:LONGEST].split())
    if text in ("", "#"):
        return Meaning(ASIDE if text else "")
    own = _known(text)
    if own and own.field in OWN_COLUMNS.values() and not own.rank and own.field != "price":
        return replace(own, measure=(*measures.allowed(own.field), "")[0])
    fact = _as_time(text)
    if fact:
        return Meaning(says=(fact,))
    bare, measure = without_measure(text)
    bare = HINT.sub("", bare)
    known = own or _known(bare)
    if known:
        return replace(known, measure=measure, rank=known.rank or int(not own))
    if not squash(bare) and not OTHER_MEASURE.search(bare):
        return Meaning(VALUE if measure in measures.allowed("gesq_mwh") else "", measure, rank=9)
    field, rest = quantity_in(_tidy(bare))
    return Meaning(field, measure, rest=rest, rank=9)


def meaning_of_both(upper: str, lower: str) -> Meaning:
    """Read two rows of headings, such as a name over its measure or a unit over its quantities."""
    if upper == lower or not upper or not lower:
        return meaning_of(upper or lower)
    top, bottom, joined = meaning_of(upper), meaning_of(lower), meaning_of(f"{upper} {lower}")
    if joined.field and not joined.rest:
        return joined
    if bottom.field == ASIDE:
        return bottom
    says = bottom.says
    if top.field in ("hour", "interval") and says and says[0][0] == "number":
        says = ((top.field, says[0][1]),)
    elif top.says and says and top.says[0][0] in ("number", "hour") and says[0][0] in ("number", "interval"):
        says = (("hour", top.says[0][1]), ("interval", says[0][1]))
    else:
        says = (*top.says, *says)
    field = bottom.field if bottom.field not in ("", VALUE) else top.field or bottom.field
    if not bottom.field and (says or bottom.rest) and field not in (*QUANTITIES, "consumption", VALUE):
        field = ""  # "Buyer" over the buyers' names, or "Hour" over the hours.
    return Meaning(field, bottom.measure or top.measure, says, bottom.rest or top.rest, bottom.rank)


def is_like_a_code(text: str) -> bool:
    """Tell OIL_1 or MERALCO from Sheet1, FINAL or May 2026."""
    everyday = (
        r"(?i)(sheet|table|tab|page|data|column|col|book|copy|rev|version|v(?=\d)|week|day|final|prelim\w*|"
    )
    everyday += (
        r"summary|old|new|raw|net|gross|main|check|actual|total|draft|revised|all|export|report)[ _#-]*\d*"
    )
    months = "|".join(f"{month[:3]}(?:{month[3:]})?" for month in times.MONTHS)
    if re.fullmatch(everyday, text) or re.fullmatch(rf"(?i)[\d _-]*({months})[\d _-]*", text):
        return False
    has_letter = any(character.isalpha() for character in text)
    return has_letter and re.fullmatch(r"[\w.-]+", text) is not None and (text.isupper() or "_" in text)


def measure_in(remarks: list[str], column: str) -> str:
    """Find a measure as in "All figures in kWh". A figure such as "120 MW" says nothing of the table."""
    found = set()
    for remark in remarks:
        measure = without_measure(re.sub(r"(?i)\d\s*[kmg]wh?\b", "", remark))[1]
        is_power_for_energy = column in measures.ENERGY and measure in ("MW", "kW")
        if measure in measures.allowed(column) and not (is_power_for_energy and "capacity" in remark.lower()):
            found.add(measure)
    if len(found) > 1 and column in measures.ENERGY:
        found -= {"MW", "kW"}
    return found.pop() if len(found) == 1 else ""


def quantity_named(text: str) -> str:
    """Read what a person says that a wide sheet holds, such as GESQ or BCQ (kWh), as a `Meaning.choice`."""
    meaning = meaning_of(text)
    if not text or meaning.field == VALUE and meaning.measure:
        return text and f":{meaning.measure}"
    if meaning.field not in (*QUANTITIES, "consumption") or meaning.rest:
        raise Invalid(f"The quantity {shown(text)} is not one of {', '.join(QUANTITIES)}.")
    return f"{meaning.field}:{meaning.measure}" if meaning.measure else meaning.field


STATED = re.compile(r"\s*([^:=]{1,40}?)\s*[:=]\s*(.+?)\s*")
FACTS = (*CODES, "region", "date", "system")


@dataclass(frozen=True)
class Top:
    """A guess at where the headings are: `depth` rows that end with `rows[at]`."""

    rows: tuple[TopRow, ...]
    at: int
    depth: int = 1

    @property
    def line(self) -> int:
        return self.rows[self.at].line

    @property
    def heading_rows(self) -> tuple[tuple[str, ...], ...]:
        return tuple(row.cells for row in self.rows[self.at - self.depth + 1 : self.at + 1])

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        """Each column's upper and lower heading. An upper one also covers the blanks to its right."""
        *upper_rows, lower_row = self.heading_rows
        upper_row = upper_rows[0] if upper_rows else ()
        width = max(len(upper_row), len(lower_row))
        pairs, carried = [], ""
        for upper, lower in zip(_padded(upper_row, width), _padded(lower_row, width), strict=True):
            lower = "" if upper_row and numbers.is_dash(lower) else lower
            is_key = meaning_of(lower).field in (*CODES, *TIME_PARTS, "region")
            carried = upper or ("" if is_key or not lower else carried)
            pairs.append((carried, lower))
            if not lower or lower == upper:
                carried = ""
        return pairs

    @cached_property
    def headings(self) -> tuple[str, ...]:
        return tuple(" ".join(" ".join(dict.fromkeys(pair)).split()) for pair in self.pairs)

    @cached_property
    def meanings(self) -> tuple[Meaning, ...]:
        return tuple(meaning_of_both(*pair) for pair in self.pairs)

    @cached_property
    def signature(self) -> str:
        """The same for the same headings, whatever their case, spacing and titles."""
        squashed = ",".join(map(squash, self.headings)).rstrip(",")
        return hashlib.sha256(squashed.encode()).hexdigest()

    def sample(self, position: int) -> list[str]:
        """Return the first cells of a column that are not blank."""
        below = self.rows[self.at + 1 : self.at + 1 + SAMPLE_ROWS]
        return [row.cells[position] for row in below if position < len(row.cells) and row.cells[position]]

    def holds_numbers(self, position: int) -> bool:
        return any(numbers.readings(cell) or numbers.is_dash(cell) for cell in self.sample(position))

    @cached_property
    def titles(self) -> list[str]:
        """The cells above the headings. A merged cell counts once."""
        above = self.rows[: self.at - self.depth + 1]
        return [cell for row in above for cell in dict.fromkeys(row.cells) if cell]

    def facts(self) -> dict[str, str]:
        """Return what the titles state for all rows, as in `Unit: OIL_1`, in one cell or in two."""
        found: dict[str, str] = {}
        for cell, following in pairwise([*self.titles, ""]):
            stated = STATED.fullmatch(cell)
            label, value = stated.groups() if stated else (cell, following)
            field = meaning_of(label).field
            is_fit = times.kind_of(value) == "date" if field == "date" else not meaning_of(value).field
            if field in FACTS and value and is_fit and squash(value) != "all":
                found.setdefault(field, value)
        return found

    def continues_below(self) -> bool:
        """Tell whether the next row holds only measures, hints and repeats of the headings."""
        if self.depth > 1 or self.at + 1 >= len(self.rows):
            return False
        upper, lower = self.rows[self.at].cells, self.rows[self.at + 1].cells
        return lower != upper and all(
            cell in ("", "-", above) or _only_qualifies(above, cell)
            for above, cell in zip(_padded(upper, len(lower)), lower, strict=False)
        )


def _only_qualifies(above: str, cell: str) -> bool:
    bare, _ = without_measure(HINT.sub("", cell))
    is_format = re.fullmatch(r"(?i)[ymdhs:/ .-]{5,}|php|₱", cell.strip("()[]")) is not None
    is_quantity = meaning_of(cell).field in QUANTITIES and meaning_of(above).field not in CODES
    is_interval = times.kind_of(cell) == "number" and (not above or meaning_of(above).is_for_a_time)
    joined = meaning_of(f"{above} {cell}")
    ends_a_name = bool(above and joined.field and not joined.rest and squash(cell))
    return is_format or is_interval or ends_a_name or is_quantity or (bare != cell and not squash(bare))


def _padded(cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    return cells + ("",) * (width - len(cells))
