"""Gives each column its meaning, and finds the layout that they add up to. It asks where none or two fit."""

from dataclasses import dataclass, field, replace

from addcom.market.ingest import headings, measures
from addcom.market.ingest.answers import ColumnAnswer
from addcom.market.ingest.headings import ASIDE, CODES, QUANTITIES, TIME_PARTS, VALUE, Meaning, Top
from addcom.market.ingest.layouts import OWN_LAYOUTS, Layout
from addcom.market.sheets import times
from addcom.market.sheets.cells import is_total, squash
from addcom.market.sheets.faults import shown, some

NUMERIC = (*QUANTITIES, "consumption", VALUE)


@dataclass(frozen=True)
class Hints:
    """What is known about a sheet from outside its cells."""

    minutes: int | None = None  # The stated length of a row.
    sheet_title: str = ""
    has_merged_cells: bool = False
    footnotes: tuple[str, ...] = ()
    quantity: str = ""  # What the user says that a wide sheet holds, as a `Meaning.choice`.
    metering_kind: str = ""  # What a sheet of MQ is: "generation" or "forecasts", once its units have told.
    answers: dict[str, ColumnAnswer] = field(default_factory=dict)  # By a header's signature.


@dataclass
class Guess:
    top: Top
    hints: Hints
    meanings: list[Meaning]
    constants: dict[str, str] = field(default_factory=dict)  # Values for all rows, from outside the table.
    quantity: Meaning | None = None  # What the columns hold that do not say so themselves.
    answer: ColumnAnswer | None = None

    @property
    def fields(self) -> set[str]:
        """All that the sheet gives: in a column, in a heading, or outside the table."""
        said = {fact for meaning in self.meanings for fact, _ in meaning.says}
        return ({meaning.field for meaning in self.meanings} | said | set(self.constants)) - {"", ASIDE}

    @property
    def kind(self) -> str:
        """The layout that a person has named, if any."""
        return self.answer.kind if self.answer else ""

    @property
    def remarks(self) -> list[str]:
        """What the sheet says of its table, above it and under it."""
        return [*self.top.titles, *self.hints.footnotes]

    def at(self, *fields: str) -> list[int]:
        return [position for position, meaning in enumerate(self.meanings) if meaning.field in fields]

    def change(self, position: int, **changes: object) -> None:
        self.meanings[position] = replace(self.meanings[position], **changes)  # type: ignore[arg-type]

    def named_quantities(self) -> dict[str, str]:
        """Return the quantities that a column `quantity` names in the first rows, each with its measure."""
        named = [
            headings.meaning_of(cell)
            for position in self.at("quantity")
            for cell in self.top.sample(position)
        ]
        return {one.field: one.measure for one in named if one.field in NUMERIC and not one.rest}


def _content(top: Top, position: int) -> str:
    """Tell what a column of times holds: a `moment`, a `date`, a `clock` time or a `number`."""
    kinds = [times.kind_of(cell) for cell in top.sample(position)]
    return "moment" if "moment" in kinds else next(filter(None, kinds), "")


def _part_of_time(named: str, content: str, has_company: bool) -> str:
    """Clerks call any of them "Time" or "Interval", so the cells decide."""
    if named == "interval_start":
        return named
    if content == "moment":
        return "interval_end"
    if content == "date":
        return "date" if has_company or named == "date" else "interval_end"
    if content == "clock" and (has_company or named != "interval_end"):
        return "hour" if named == "hour" else "time"
    if content == "number" and named == "interval_end" and has_company:
        return "interval"
    return named


def _settle_times(guess: Guess) -> None:
    contents = {position: _content(guess.top, position) for position in guess.at(*TIME_PARTS)}
    in_headings = any(meaning.is_for_a_time for meaning in guess.meanings)
    has_company = in_headings or bool({"clock", "number"} & set(contents.values()))
    has_date = "date" in contents.values() or "date" in guess.constants or in_headings
    for position, content in contents.items():
        company = has_date if content in ("number", "clock") else has_company
        guess.change(position, field=_part_of_time(guess.meanings[position].field, content, company))
    for position in guess.at("hour"):
        if contents[position] == "clock" and not guess.at("interval", "time") and not in_headings:
            guess.change(position, field="time")
    whole = [position for position in guess.at("interval_start") if contents[position] == "moment"]
    for needless in (
        guess.at(*TIME_PARTS[1:]) if guess.at("interval_end") else [],
        guess.at("interval_start", "hour", "interval") if guess.at("time") and not whole else [],
        guess.at(*TIME_PARTS[2:]) if whole else [],
    ):
        for position in needless:
            guess.change(position, field=ASIDE)


def _settle_numbered_headings(guess: Guess) -> None:
    """Columns 1 to 24 are hours, and 1 to 12 beside an hour, or 1 to 288, are intervals."""
    timed = [position for position, meaning in enumerate(guess.meanings) if meaning.is_for_a_time]
    has_moment = any(_content(guess.top, position) == "moment" for position in guess.at(*TIME_PARTS))
    if len(timed) < 2 or has_moment:  # A stray heading such as 2026, or the customers' numbers.
        for position in timed:
            guess.change(position, says=(), rest=guess.top.pairs[position][1])
        return
    numbers = {int(text) for meaning in guess.meanings for fact, text in meaning.says if fact == "number"}
    are_hours = not guess.at("hour") and len(numbers) == 24
    for position in timed:
        meaning = guess.meanings[position]
        says = [
            (("hour" if are_hours else "interval") if fact == "number" else fact, text)
            for fact, text in meaning.says
        ]
        guess.change(position, field=meaning.field or VALUE, says=tuple(says))


def _quantity_said(guess: Guess) -> Meaning | None:
    """The user's word comes first, then the sheet's, then what was remembered of another sheet."""
    answer = guess.answer
    if answer and answer.quantity and not answer.said:
        return Meaning.chosen(answer.quantity)
    titles = [*guess.top.titles, guess.hints.sheet_title]
    in_titles = {headings.quantity_in(title)[0] for title in titles} - {""}
    if guess.hints.quantity.partition(":")[0]:
        return Meaning.chosen(guess.hints.quantity)
    if len(in_titles) == 1:
        return Meaning(in_titles.pop())
    if answer and answer.quantity:
        return Meaning.chosen(answer.quantity)
    sells = any(squash(heading).startswith("seller") for heading in guess.top.headings)
    return Meaning("bcq_mwh") if sells else None


def _key_in_headings(guess: Guess, quantities: set[str]) -> str:
    """Find the code that a column for each would supply: the one that the sheet has nowhere else."""
    fields = guess.fields
    if "consumption" in quantities or (
        "region" in fields and "unit" not in fields and not quantities - {VALUE}
    ):
        return "" if "customer" in fields else "customer"
    if fields.isdisjoint(["unit", "customer"]):
        return "unit"
    return "buyer" if "bcq_mwh" in quantities and fields.isdisjoint(["buyer", "customer"]) else ""


def _settle_coded_headings(guess: Guess) -> None:
    """A column for each unit, buyer or customer. Anywhere else, a heading with unknown words is not read."""
    top = guess.top
    has_values = any(meaning.field in NUMERIC and not meaning.rest for meaning in guess.meanings)
    coded = [
        position
        for position, meaning in enumerate(guess.meanings)
        if meaning.rest
        and not meaning.says
        and (
            meaning.field in NUMERIC or (not meaning.field and not has_values and top.holds_numbers(position))
        )
    ]
    if coded and not has_values:  # A code's column may begin with blanks or errors, and must not be lost.
        keys = guess.at(*CODES, *TIME_PARTS)
        coded += [
            position
            for position, meaning in enumerate(guess.meanings)
            if position not in coded
            and position > max(keys, default=0)
            and meaning.rest
            and (headings.is_like_a_code(meaning.rest) or not top.sample(position))
        ]
    totals = [position for position in coded if is_total(guess.meanings[position].rest)]
    if len(coded) - len(totals) > 1:  # "Total BCQ", after a column for each buyer.
        coded = [position for position in coded if position not in totals]
        for position in totals:
            guess.meanings[position] = Meaning(ASIDE)
    quantities = {guess.meanings[position].field or VALUE for position in coded}
    if guess.quantity:
        quantities = (quantities - {VALUE}) | {guess.quantity.field}
    quantities |= set(guess.named_quantities())
    key = _key_in_headings(guess, quantities) if not guess.fields.isdisjoint(TIME_PARTS) else ""
    like_codes = [headings.is_like_a_code(guess.meanings[position].rest) for position in coded]
    are_names = key in ("buyer", "customer") and len(coded) > 1 and not any(like_codes)
    for position in coded:
        meaning = guess.meanings[position]
        if key and (all(like_codes) or are_names):
            guess.change(position, field=meaning.field or VALUE, says=((key, meaning.rest),), rest="")
        elif headings.meaning_of(top.pairs[position][1]).rest:  # A title over a known name does no harm.
            guess.change(position, field="")


def _drop_vaguer_twins(guess: Guess) -> None:
    """Of "Resource ID" and "Plant", the first is the unit. Two names for one quantity are asked about."""
    for name in guess.fields:
        twins = [position for position in guess.at(name) if not guess.meanings[position].says]
        best = min((guess.meanings[position].rank for position in twins), default=0)
        for position in twins:
            if guess.meanings[position].rank > best and (best == 0 or name not in NUMERIC):
                guess.change(position, field="")
    if guess.at(*QUANTITIES, "consumption") and not guess.at("quantity"):
        for position in guess.at(VALUE):
            if not guess.meanings[position].says:
                guess.change(position, field="")


def _settle_ambiguous_names(guess: Guess) -> None:
    """ "Quantity" may hold numbers or their name, and "Unit" a generator or a unit of measure."""
    for position in guess.at("quantity"):
        first = guess.top.sample(position)[:1]
        if guess.top.holds_numbers(position):
            is_so_called = "quantity" in squash(guess.top.headings[position])
            guess.change(position, field=VALUE if is_so_called else "")
        elif first and headings.meaning_of(first[0]).field not in NUMERIC:
            guess.change(position, field="")
    for position in range(len(guess.meanings)):
        first = guess.top.sample(position)[:1]
        if first and squash(first[0]) in ("kwh", "mwh", "gwh", "mw", "kw"):
            guess.change(position, field="measure")


def _settle_qualifiers(guess: Guess) -> None:
    """Read AM or PM, a zone and a duration beside a time, whatever else was said of their columns."""
    for position in guess.at("", ASIDE) if not guess.fields.isdisjoint(TIME_PARTS) else []:
        heading, sample = guess.top.headings[position], guess.top.sample(position)
        written = guess.top.meanings[position].field
        if sample and all(squash(cell) in ("am", "pm") for cell in sample):
            guess.change(position, field="half")
        elif written == "zone" or (squash(heading) == "zone" and sample and times.is_zone(sample[0])):
            guess.change(position, field="zone")


def _settle_from_and_to(guess: Guess) -> None:
    """Over times, they are an interval's start and end. Over anything else, they say nothing."""
    places = {squash(heading): position for position, heading in enumerate(guess.top.headings)}
    if {"from", "to"} <= places.keys() and _content(guess.top, places["to"]) in ("clock", "moment"):
        guess.meanings[places["from"]] = Meaning(ASIDE)
        guess.meanings[places["to"]] = Meaning("interval_end", rank=9)
    elif "from" in places and _content(guess.top, places["from"]) in ("clock", "moment"):
        guess.meanings[places["from"]] = Meaning("interval_start", rank=9)


def _take_from_outside(guess: Guess) -> None:
    """Titles and the sheet's name supply what no column does."""
    fields = guess.fields
    if fields.isdisjoint(TIME_PARTS):
        return
    facts = guess.top.facts()
    title = guess.hints.sheet_title.strip()
    if times.kind_of(title) == "date":
        facts.setdefault("date", title)
    if "interval_end" in fields:
        facts.pop("date", None)
    guess.constants = {name: value for name, value in facts.items() if name not in fields} | guess.constants


def _take_sheet_name(guess: Guess) -> None:
    """A sheet for each unit, buyer or customer. Its name must look like a code."""
    code = headings.quantity_in(guess.hints.sheet_title.strip())[1]
    if guess.fields.isdisjoint(TIME_PARTS) or not headings.is_like_a_code(code):
        return
    quantities = guess.fields & set(NUMERIC) | ({guess.quantity.field} if guess.quantity else set())
    quantities |= set(guess.named_quantities())
    has_coded_columns = any(
        meaning.rest and headings.is_like_a_code(meaning.rest) for meaning in guess.meanings
    )
    key = _key_in_headings(guess, quantities)
    if key and (
        not has_coded_columns or (key == "unit" and "bcq_mwh" in quantities and "buyer" not in guess.fields)
    ):
        guess.constants[key] = code


def _give_quantities_and_measures(guess: Guess) -> None:
    top = guess.top
    in_a_column = [
        headings.without_measure(cell)[1] for at in guess.at("measure") for cell in top.sample(at)[:1]
    ]
    in_notes = [note for note in guess.hints.footnotes if " in " in note]  # Not "converted from kWh".
    for position in guess.at(*NUMERIC, "capacity_mw"):
        meaning = guess.meanings[position]
        if meaning.field == VALUE and guess.quantity and not guess.at("quantity"):
            meaning = replace(
                meaning, field=guess.quantity.field, measure=meaning.measure or guess.quantity.measure
            )
        stored_as = meaning.field if measures.allowed(meaning.field) else "gesq_mwh"
        in_name = headings.without_measure(guess.hints.sheet_title)[1]
        elsewhere = [*in_a_column, headings.measure_in([*top.titles, *in_notes], stored_as), in_name]
        fitting = [measure for measure in elsewhere if measure in measures.allowed(stored_as)]
        guess.meanings[position] = replace(meaning, measure=meaning.measure or next(iter(fitting), ""))


def _as_answered(guess: Guess, answer: ColumnAnswer) -> None:
    """Take the user's word for each column, but for those whose heading is a time."""
    for position, choice in enumerate(answer.meanings[: len(guess.meanings)]):
        guessed = guess.meanings[position]
        if guessed.is_for_a_time:
            continue
        if choice.startswith("each:"):
            code = guessed.rest or guess.top.pairs[position][1] or guess.top.headings[position]
            held = guessed.field if guessed.field in NUMERIC else VALUE
            guess.meanings[position] = Meaning(held, guessed.measure, ((choice.removeprefix("each:"), code),))
        else:
            chosen = Meaning.chosen(choice or ASIDE)
            stored_in = (*measures.allowed(chosen.field), "")[0]
            guess.meanings[position] = replace(chosen, measure=chosen.measure or stored_in)
    guess.constants = {name: value for name, value in answer.constants.items() if name not in guess.fields}


def _answer_for(top: Top, hints: Hints) -> ColumnAnswer | None:
    """A signature ignores signs, but what was said of `BCQ` does not hold for `BCQ (%)`."""
    answer = hints.answers.get(top.signature)
    if answer and answer.said:
        for then, now in zip(answer.headings, top.headings, strict=False):
            if headings.OTHER_MEASURE.findall(then) != headings.OTHER_MEASURE.findall(now):
                return None
    return answer


def guess_columns(top: Top, hints: Hints) -> Guess:
    guess = Guess(top, hints, list(top.meanings), answer=_answer_for(top, hints))
    guess.quantity = _quantity_said(guess)
    _settle_numbered_headings(guess)
    if guess.answer:
        _as_answered(guess, guess.answer)
        _take_from_outside(guess)
        _take_sheet_name(guess)
    else:
        _settle_ambiguous_names(guess)
        _settle_from_and_to(guess)
        _settle_times(guess)
        _take_from_outside(guess)
        _take_sheet_name(guess)
        _settle_coded_headings(guess)
        _drop_vaguer_twins(guess)
    _settle_qualifiers(guess)
    _give_quantities_and_measures(guess)
    return guess


# In each layout, what else a column of it may be called.
STAND_FOR = {
    "generation": {"mq_mwh": "gesq_mwh"},
    "contracts": {"customer": "buyer", VALUE: "bcq_mwh"},
    "consumption": dict.fromkeys(["consumption", "mq_mwh", VALUE], "gesq_mwh"),
    "snapshots": {VALUE: "sq_mw"},
    "units": {"from_date": "effective_from"},
    "memberships": {"effective_from": "from_date"},
}


@dataclass(frozen=True)
class Match:
    layout: Layout
    fields: dict[str, str]  # The sheet's fields that the layout reads, each with the layout's name for it.
    lacking: tuple[str, ...]

    @property
    def rank(self) -> tuple[int, int]:
        return len(self.fields), -len(self.lacking)

    @property
    def is_related(self) -> bool:
        """Whether it is fair to name this layout in a refusal."""
        has_value = any(name in NUMERIC for name in self.fields.values())
        only_shared = set(self.fields.values()) <= {"unit", "interval_end", "region", "participant"}
        return (len(self.lacking) == 1 or (has_value and len(self.lacking) == 2)) and not only_shared


def has_whole_time(guess: Guess) -> bool:
    fields = guess.fields
    if "date" in fields:
        return not fields.isdisjoint(["time", "hour", "interval", "interval_start", "interval_end"])
    return not fields.isdisjoint(["interval_end", "interval_start"])


def _is_only_about_units(guess: Guess, fields: dict[str, str]) -> bool:
    """A unit and an owner head many a table. Units has nothing else, or says what the units are."""
    if not guess.fields.isdisjoint([*NUMERIC, *TIME_PARTS, "buyer", "customer"]):
        return False
    others = [
        position
        for position, meaning in enumerate(guess.meanings)
        if guess.top.headings[position] and meaning.field not in (*fields, ASIDE)
    ]
    if not others or "capacity_mw" in fields:
        return True
    is_own_name = any(not guess.meanings[position].rank for position in guess.at("technology"))
    has_figures = any(map(guess.top.holds_numbers, others))  # As a fuel report has, beside its "Fuel".
    return "technology" in fields and (is_own_name or not has_figures)


def _match(layout: Layout, guess: Guess) -> Match:
    given = guess.fields - set(TIME_PARTS) | set(guess.named_quantities())
    if guess.at("quantity"):
        given.discard(VALUE)
    if has_whole_time(guess):
        given.add("interval_end")
    columns = {column.header: column for column in layout.columns}
    fields = {name: name for name in given if name in columns}
    for other, name in STAND_FOR.get(layout.name, {}).items():
        if other in given and name not in fields.values() and "po_mw" not in given:
            fields[other] = name
    present = set(fields.values())
    lacking = [name for name, column in columns.items() if not column.optional and name not in present]
    if layout.any_of and present.isdisjoint(layout.any_of):
        lacking.append(f"one of {', '.join(layout.any_of)}")
    if layout.name == "units" and not guess.kind and not _is_only_about_units(guess, fields):
        return Match(layout, {}, ("a table of units",))
    return Match(layout, fields, tuple(lacking))


def matches(guess: Guess) -> list[Match]:
    """Return how each layout fits, the best first."""
    layouts = [OWN_LAYOUTS[guess.kind]] if guess.kind in OWN_LAYOUTS else OWN_LAYOUTS.values()
    return sorted((_match(layout, guess) for layout in layouts), key=lambda match: match.rank, reverse=True)


def could_be_either(found: list[Match]) -> bool:
    """Tell whether Generation and Forecasts would read the very same columns."""
    best = [match for match in found if match.rank == found[0].rank and not match.lacking]
    return {match.layout.name for match in best} == {"generation", "forecasts"} and (
        best[0].fields.keys() == best[1].fields.keys()
    )


def chosen(found: list[Match], hints: Hints) -> Match:
    best = found[0]
    if not could_be_either(found):
        return best
    kind = "forecasts" if hints.minutes else "generation"
    if "mq_mwh" in best.fields:
        kind = hints.metering_kind or "forecasts"
    return next(match for match in found if match.layout.name == kind)


def _unread_quantity(guess: Guess, match: Match) -> str:
    """A heading such as "GESQ adjusted" may be the column that matters, so it is not passed over."""
    stands_for = STAND_FOR.get(match.layout.name, {})
    absent = {column.header for column in match.layout.columns} - set(match.fields.values())
    for heading, written, meaning in zip(guess.top.headings, guess.top.meanings, guess.meanings, strict=True):
        if written.rest and not meaning.field and stands_for.get(written.field, written.field) in absent:
            return f"Addcom cannot tell whether the column {shown(heading)} is to be read."
    return ""


def why_unclear(guess: Guess, found: list[Match]) -> str:
    """Say why no one layout fits, if none does."""
    best, *others = found
    if not best.lacking:
        rivals = [other for other in others if other.rank == best.rank]
        if rivals and not could_be_either(found):
            both = f"{best.layout.label} and {rivals[0].layout.label}"
            return f"The header is ambiguous: it fits both {both}. Put each in a file of its own."
        return _unread_quantity(guess, best)
    lacks = " and ".join(best.lacking)
    if guess.kind and "interval_end" in best.lacking:
        lacks += ". A time can be one column, or a date with a time, or a date with an hour and an interval"
    if guess.kind:
        return f"To be read as {best.layout.label}, it lacks {lacks}."
    if VALUE in guess.fields and has_whole_time(guess) and guess.fields.isdisjoint(["buyer", "customer"]):
        return (
            "The sheet does not say what its numbers are, such as GESQ, IL or BCQ. Name that in a column"
            " “quantity”, or with --quantity."
        )
    tied = [other for other in others if other.rank == best.rank and other.layout.name != "forecasts"]
    if best.is_related and not tied:
        nearest = f"The nearest layout is {best.layout.label}, for which it lacks {lacks}."
        return f"This table is of no known kind. {nearest}"
    unknown = [
        shown(name)
        for name, one in zip(guess.top.headings, guess.meanings, strict=True)
        if name and not one.field
    ]
    about = f" It does not know the columns {some(unknown)}." if unknown else ""
    return f"Addcom cannot tell what kind of table this is.{about}"
