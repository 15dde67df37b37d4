"""The store's tables: what identifies a row, and which values it holds."""

from dataclasses import dataclass, replace

TEXT, SLOT, NUMBER = "VARCHAR", "INTEGER", "DECIMAL(18,9)"


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, str]
    key: tuple[str, ...]
    extent: tuple[str, str] = ("slot", "slot")  # SQL for the first and last slot that a row is about.
    lasting: bool = False  # A row holds until the next one, so no range of slots leaves it out.

    @property
    def lead(self) -> str:
        return next(iter(self.columns))

    @property
    def values(self) -> list[str]:
        return [name for name in self.columns if name not in self.key]

    @property
    def stored(self) -> dict[str, str]:
        """The columns of a segment. A forecast's `minutes` is among them only if it varies in the import."""
        return {name: kind for name, kind in self.columns.items() if name != "minutes"}

    @property
    def by_slot(self) -> bool:
        return "slot" in self.key


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, NUMBER)


_UNIT = {"unit": TEXT, "slot": SLOT}
_FROM_DATE = "(nullif(from_date, DATE '1900-01-01') - DATE '1970-01-01')::INTEGER * 288 + 1"
_INSTRUCTION = {
    **_UNIT,
    "issued_at": "TIMESTAMP",
    "instruction": TEXT,
    **_numbers("mw_from", "mw_to"),
    "category": TEXT,
    "remarks": TEXT,
}
_ADVISORY = {"number": TEXT, "slot": SLOT, "sent_at": "TIMESTAMP", "text": TEXT}

TABLES = {
    table.name: table
    for table in [
        Table("prices", {**_UNIT, "region": TEXT, "flag": TEXT, **_numbers("price", "sched_mw")}, (*_UNIT,)),
        Table("constrained_on", {**_UNIT, "region": TEXT, "cleared_price": NUMBER}, (*_UNIT,)),
        Table(
            "dispatch",
            {**_UNIT, "condition": TEXT, "validated": "BOOLEAN", "region": TEXT, "instruction_mw": NUMBER},
            (*_UNIT, "condition", "validated"),
        ),
        Table("instructions", _INSTRUCTION, (*_INSTRUCTION,)),
        Table("advisories", _ADVISORY, (*_ADVISORY,)),
        Table(
            "generation",
            {**_UNIT, **_numbers("gesq_mwh", "il_mw", "dt_mw", "di_mw", "asie_mwh", "price")},
            (*_UNIT,),
        ),
        Table("contracts", {**_UNIT, "buyer": TEXT, "bcq_mwh": NUMBER}, (*_UNIT, "buyer")),
        Table(
            "snapshots",
            {"system": TEXT, "slot": SLOT, "point": TEXT, "side": TEXT, "sq_mw": NUMBER},
            ("system", "slot", "point", "side"),
        ),
        Table(
            "consumption",
            {"customer": TEXT, "slot": SLOT, "region": TEXT, "gesq_mwh": NUMBER},
            ("customer", "slot", "region"),
        ),
        Table(
            "forecasts",
            {**_UNIT, "minutes": "INTEGER", **_numbers("il_mw", "po_mw", "mq_mwh", "dt_mw")},
            (*_UNIT,),
        ),
        Table(
            "memberships",
            {"customer": TEXT, "from_date": "DATE", "direct_member": TEXT},
            ("customer", "from_date"),
            extent=(_FROM_DATE, _FROM_DATE),
            lasting=True,
        ),
        Table(
            "units",  # An undated row has the date UnitVersion.EVER.
            {
                "unit": TEXT,
                "from_date": "DATE",
                **dict.fromkeys(["participant", "region", "technology"], TEXT),
                "capacity_mw": NUMBER,
                "system": TEXT,
            },
            ("unit", "from_date"),
            extent=(_FROM_DATE, _FROM_DATE),
            lasting=True,
        ),
        Table(
            "exclusions",
            {"unit": TEXT, "reason": TEXT, "start_at": "TIMESTAMP", "end_at": "TIMESTAMP"},
            ("unit", "reason", "start_at"),
            extent=("floor(epoch(start_at) / 300)::INTEGER + 1", "ceil(epoch(end_at) / 300)::INTEGER"),
        ),
        Table(
            "events",
            {"condition": TEXT, "region": TEXT, "first_slot": SLOT, "last_slot": SLOT, "reference": TEXT},
            ("condition", "region", "first_slot"),
            extent=("first_slot", "last_slot"),
        ),
    ]
}

# What a participant uploads goes to tables of its own, so no query of the operator's can meet it.
OWN_TABLES = {"generation": "own_generation", "contracts": "own_contracts"}
TABLES.update({own: replace(TABLES[name], name=own) for name, own in OWN_TABLES.items()})
