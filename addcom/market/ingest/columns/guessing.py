"""From headings to the meaning of each column, helped by the cells below and the titles above."""

from dataclasses import dataclass, field, replace

from addcom.market.ingest.answers import ColumnAnswer
from addcom.market.ingest.columns import names
from addcom.market.ingest.columns.names import ASIDE, CODES, QUANTITIES, TIME_PARTS, VALUE, Meaning
from addcom.market.ingest.columns.top import Top
from addcom.market.ingest.values import measures, times
from addcom.market.ingest.values.cells import is_total, squash

NUMERIC = (*QUANTITIES, "consumption", VALUE)


@dataclass(frozen=True)
class Hints:
    """What is known about a sheet from outside its cells."""

    minutes: int | None = None  # The stated length of a row.
    sheet_title: str = ""
    has_merged_cells: bool = False
    quantity: str = ""  # What the user says that a wide sheet holds, as a `Meaning.choice`.
    times_are_starts: bool = False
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

    def at(self, *fields: str) -> list[int]:
        return [position for position, meaning in enumerate(self.meanings) if meaning.field in fields]

    def change(self, position: int, **changes: object) -> None:
        self.meanings[position] = replace(self.meanings[position], **changes)  # type: ignore[arg-type]

    def named_quantities(self) -> dict[str, str]:
        """The quantities that a column `quantity` names in the first rows, each with its measure."""
        named = [
            names.meaning_of(cell) for position in self.at("quantity") for cell in self.top.sample(position)
        ]
        return {one.field: one.measure for one in named if one.field in NUMERIC and not one.rest}


def _content(top: Top, position: int) -> str:
    """What a column of times holds: a `moment`, a `date`, a `clock` time or a `number`."""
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
    in_titles = {names.quantity_in(title)[0] for title in titles} - {""}
    if guess.hints.quantity:
        return Meaning.chosen(guess.hints.quantity)
    if len(in_titles) == 1:
        return Meaning(in_titles.pop())
    if answer and answer.quantity:
        return Meaning.chosen(answer.quantity)
    sells = any(squash(heading).startswith("seller") for heading in guess.top.headings)
    return Meaning("bcq_mwh") if sells else None


def _key_in_headings(guess: Guess, quantities: set[str]) -> str:
    """Which code a column for each would supply: the one that the sheet has nowhere else."""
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
            and (names.is_like_a_code(meaning.rest) or not top.sample(position))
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
    like_codes = [names.is_like_a_code(guess.meanings[position].rest) for position in coded]
    are_names = key in ("buyer", "customer") and len(coded) > 1 and not any(like_codes)
    for position in coded:
        meaning = guess.meanings[position]
        if key and (all(like_codes) or are_names):
            guess.change(position, field=meaning.field or VALUE, says=((key, meaning.rest),), rest="")
        elif names.meaning_of(top.pairs[position][1]).rest:  # A title over a known name does no harm.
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
        elif first and names.meaning_of(first[0]).field not in NUMERIC:
            guess.change(position, field="")
    for position in range(len(guess.meanings)):
        first = guess.top.sample(position)[:1]
        if first and squash(first[0]) in ("kwh", "mwh", "gwh", "mw", "kw"):
            guess.change(position, field="measure")


def _settle_from_and_to(guess: Guess) -> None:
    """Over times, they are an interval's start and end. Over anything else, they say nothing."""
    places = {squash(heading): position for position, heading in enumerate(guess.top.headings)}
    if {"from", "to"} <= places.keys() and _content(guess.top, places["to"]) in ("clock", "moment"):
        guess.meanings[places["from"]] = Meaning(ASIDE)
        guess.meanings[places["to"]] = Meaning("interval_end", rank=9)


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
    code = names.quantity_in(guess.hints.sheet_title.strip())[1]
    if guess.fields.isdisjoint(TIME_PARTS) or not names.is_like_a_code(code):
        return
    quantities = guess.fields & set(NUMERIC) | ({guess.quantity.field} if guess.quantity else set())
    quantities |= set(guess.named_quantities())
    has_coded_columns = any(meaning.rest and names.is_like_a_code(meaning.rest) for meaning in guess.meanings)
    key = _key_in_headings(guess, quantities)
    if key and (
        not has_coded_columns or (key == "unit" and "bcq_mwh" in quantities and "buyer" not in guess.fields)
    ):
        guess.constants[key] = code


def _give_quantities_and_measures(guess: Guess) -> None:
    top = guess.top
    in_a_column = [
        names.without_measure(cell)[1] for at in guess.at("measure") for cell in top.sample(at)[:1]
    ]
    for position in guess.at(*NUMERIC, "capacity_mw"):
        meaning = guess.meanings[position]
        if meaning.field == VALUE and guess.quantity and not guess.at("quantity"):
            meaning = replace(
                meaning, field=guess.quantity.field, measure=meaning.measure or guess.quantity.measure
            )
        stored_as = meaning.field if measures.allowed(meaning.field) else "gesq_mwh"
        in_name = names.without_measure(guess.hints.sheet_title)[1]
        elsewhere = [*in_a_column, top.measure_in_titles(stored_as), in_name]
        fitting = [measure for measure in elsewhere if measure in measures.allowed(stored_as)]
        guess.meanings[position] = replace(meaning, measure=meaning.measure or next(iter(fitting), ""))


def _as_answered(guess: Guess, answer: ColumnAnswer) -> None:
    """The user's word for each column, but for those whose heading is a time."""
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
            if names.OTHER_MEASURE.findall(then) != names.OTHER_MEASURE.findall(now):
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
    _give_quantities_and_measures(guess)
    return guess
