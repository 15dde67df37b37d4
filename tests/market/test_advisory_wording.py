"""Made-up messages in the System Operator's manner. Unless a case says otherwise, the day is 10 June 2026."""

from datetime import datetime

import pytest

from addcom.market.rules.advisories import Message, assemble, of_interest
from addcom.market.rules.intervals import end_time

START = "SO-initiated Market Intervention is issued today for Visayas Grid starting interval 1850H."
LIFT = (
    "SO-initiated Market Intervention for the Visayas Grid was lifted today at 1909H."
    " Market operations resumed starting interval 1915H."
)
OPEN = ["VISAYAS 10 18:50 open"]
ENDED = ["VISAYAS 10 18:50 10 19:10"]


def sent(when, text, to="Visayas"):
    """`when` is a time, or a day of June and a time."""
    day, _, clock = when.rpartition(" ")
    at = datetime.fromisoformat(f"2026-06-{int(day or 10):02} {clock}")
    heading = f"[NSO Update] {to} Grid-{at:%m/%d/%Y %H:%M}:"
    return Message(at, f"{to[0]}{at:%H%M%S}", f"{heading} {text}  [WEBSMS]")


def read(*messages):
    return assemble(of_interest(messages), advised=[])


def events(*messages):
    def shown(slot):
        return "open" if slot is None else f"{end_time(slot).day} {end_time(slot):%H:%M}"

    return [f"{event.region} {shown(event.first)} {shown(event.last)}" for event in read(*messages).events]


@pytest.mark.parametrize(
    "text",
    [
        START,
        START.upper(),
        "MLD at 1846H brought about by generation deficiency prompting issuance of SO-initiated Market"
        " Intervention for Visayas grid starting interval 1850H.",
        "Market Intervention has been issued today, starting interval 1850H, due to a blackout"
        " of the Visayas grid.",
        "Market Intervention is declared in the Visayas starting 1850H due to MLD at 1846H.",
        "Market Intervention for Visayas due to MLD implementation starting interval 1850H.",
        "SO declared Market Intervention in Visayas effective dispatch interval 18:50.",
        "Visayas grid is under MI starting the 1850H interval until further notice.",
        "Market Intervention in Visayas starting interval 1850 until lifted.",
        "Market Intervention in Visayas from interval ending 6:50 PM.",
        "Market Intervention in Visayas at interval 1850H onwards.",
        "Market Intervention in Visayas starting interval 1850H (1845H-1850H).",
        "Market Intervention in Visayas starting interval 1850 hrs, 10 June 2026.",
        "Market Intervention is issued today, June 10, 2026, for Visayas starting interval 1850H.",
        "Market Intervention for Visayas starting 06/10/2026 1850H.",
        "Market Intervention for Visayas starting interval 1850H (10-Jun-26).",
        "Market Intervention was issued at 1846H for Visayas starting interval 1850H.",
        "Market Intervention is issued for the Visayas grid. It is effective starting interval 1850H.",
        "Markte Intervetion is issued for Visyas grid startng inteval 185OH.",
        "MarketIntervention for Visaya grid starting interval1850H",
        "Market Intervention for Visayas starting interval 1850H due to low supply in Luzon.",
        "Tripping of the HVDC (Visayas-Luzon) at 1840H prompted Market Intervention in Visayas"
        " starting interval 1850H.",
        "A deficiency in Luzon prompted Market Intervention starting interval 1850H for Visayas.",
        "Market Intervention starting interval 1850H due to MLD in the Cebu-Negros-Panay sub-grid.",
        "Market Intervention for Visayas starting interval 1850H due to planned outage of 1200 MW. Red Alert"
        " for interval hours 1900H-2100H in Luzon.",
        "The Yellow Alert was lifted at 1800H. Market Intervention for Visayas starting interval 1850H.",
        "Market Intervention for Visayas starting interval 1850H. Market operations will"
        " resume if supply allows.",
        "Market Intervention for Visayas starting interval 1850H due to erroneous and revised RTD results.",
        "Market Intervention for Visayas starting interval 1850H to address possible overloading.",
        "MLD at 1846H to prevent possible harm prompting Market Intervention for Visayas starting 1850H.",
        "Market Intervention for Visayas starting interval 1850H due to MLD starting interval 1845H.",
        "Market Intervention for Visayas starting interval 06/10/2026,1850H.",
        "SO-initiated Market Intervention (MI) for Visayas Grid starting at trading interval hour 1850H",
        "This is not a drill: Market Intervention for Visayas starting interval 1850H.",
        "The ERC has declared Market Suspension in Visayas starting interval 1850H.",
        "WESM operations in the Visayas are suspended effective interval 1850H.",
        "The ERC suspended the operation of the WESM in Visayas starting interval 1850H.",
    ],
)
def test_a_start_is_read_in_any_of_these_words(text):
    message = sent("18:54", text)
    assert events(message) == OPEN
    assert read(message).doubts == {}


@pytest.mark.parametrize(
    "text",
    [
        LIFT,
        "Market Intervention for Visayas has been lifted at 1909H, market operations will"
        " resume starting 1915H.",
        "Market Intervention in Visayas is lifted starting interval 1915H.",
        "The SO has lifted the Market Intervention issued today for Visayas effective interval 1915H.",
        "Lifting of Market Intervention for Visayas effective interval 1915H.",
        "Market operations in the Visayas grid resumed at interval 1915H.",
        "Market resumption for Visayas starting interval 1915H following the lifting of the"
        " intervention at 1909H.",
        "Normal market operation in Visayas starting interval 1915H.",
        "Market Intervention was lifted at 1909H. Market operations resumed starting interval 1915H.",
        "Market Intervention for Visayas issued at 1846H was lifted at 1909H.Market resumed on"
        " interval 1915H.",
        "Market Intervention for Visayas which started at interval 1850H ended. Trading resumes at 1915H.",
        "With all MLD feeders restored at 1905H, Market Intervention for Visayas is lifted."
        " Resumption: 1915H.",
        "Market Intervention for Visayas was cancelled at 1909H. Market operations resumed"
        " starting interval 1915H.",
        "Market Intervention for Visayas was liftd at 1909H. Market operations resummed"
        " starting interval 1915H.",
        "Market Intervention for Visayas was lifted at 1909H while Luzon remains under intervention. Market"
        " operations resumed starting interval 1915H.",
    ],
)
def test_an_end_is_read_in_any_of_these_words(text):
    messages = sent("18:54", START), sent("19:17", text)
    assert events(*messages) == ENDED
    assert read(*messages).doubts == {}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("for Visayas for interval 1850H", ["VISAYAS 10 18:50 10 18:50"]),
        ("for Visayas starting interval 1850H only", ["VISAYAS 10 18:50 10 18:50"]),
        ("for Visayas for intervals 1830H-1850H", ["VISAYAS 10 18:30 10 18:50"]),
        ("for Visayas from interval 1830H to interval 1850H", ["VISAYAS 10 18:30 10 18:50"]),
        ("for Visayas for intervals 1840H, 1845H and 1850H", ["VISAYAS 10 18:40 10 18:50"]),
        (
            "for Visayas on intervals 1830H & 1850H",
            ["VISAYAS 10 18:30 10 18:30", "VISAYAS 10 18:50 10 18:50"],
        ),
        ("for Visayas from 2350H (9 June) until 0010H (10 June)", ["VISAYAS 9 23:50 10 00:10"]),
        ("for Luzon and Visayas grids starting interval 1850H", ["LUZON 10 18:50 open", *OPEN]),
        ("for the Luzon grid and the Visayas grid starting interval 1850H", ["LUZON 10 18:50 open", *OPEN]),
        ("for all grids except Mindanao starting interval 1850H", ["LUZON 10 18:50 open", *OPEN]),
        (
            "for Luzon starting interval 1845H and Visayas starting interval 1850H",
            ["LUZON 10 18:45 open", *OPEN],
        ),
        ("starting interval 1845H for Luzon and 1850H for Visayas", ["LUZON 10 18:45 open", *OPEN]),
        (
            "for Visayas and Luzon starting intervals 1850H and 1845H, respectively",
            ["LUZON 10 18:45 open", *OPEN],
        ),
        (
            "for Luzon, Visayas, and Mindanao for interval 1850H due to no RTD",
            [f"{region} 10 18:50 10 18:50" for region in ("LUZON", "MINDANAO", "VISAYAS")],
        ),
    ],
)
def test_one_message_can_name_several_grids_or_its_own_end(words, expected):
    assert events(sent("18:54", f"MO-initiated Market Intervention {words}.")) == expected


@pytest.mark.parametrize(
    ("when", "words", "first"),
    [
        ("00:04", "today starting interval 2355H", "9 23:55"),
        ("23:58", "today starting interval 0005H", "11 00:05"),
        ("23:58", "starting interval 2400H", "11 00:00"),
        ("00:03", "today starting interval 2400H", "10 00:00"),
        ("00:09", "starting interval 2405H", "10 00:05"),
        ("08:00", "yesterday starting interval 1450H", "9 14:50"),
        ("15:00", "and will take effect starting interval 0005H tomorrow", "11 00:05"),
        ("15:00", "and will take effect starting interval 1800H", "10 18:00"),
    ],
)
def test_a_time_is_dated_by_its_message(when, words, first):
    assert events(sent(when, f"Market Intervention for Visayas is issued {words}.")) == [
        f"VISAYAS {first} open"
    ]


def test_the_date_of_the_issue_is_not_the_date_of_the_lifting():
    lifting = (
        "Market Intervention for Visayas issued yesterday (10-Jun-26) has been lifted effective 0043H"
        " today (11-Jun-26). Market operations resumed starting interval 0050H."
    )
    assert events(sent("18:54", START), sent("11 00:54", lifting)) == ["VISAYAS 10 18:50 11 00:45"]


@pytest.mark.parametrize(
    "text",
    [
        f"THIS IS ONLY A DRILL: {START}",
        f"{START} This is a drill.",
        f"[SIMULATION] {START}",
        f"TEST: {START}",
        "The Visayas Grid Red Alert Notice issued today has been lifted effective 1850H.",
        "Line 2 tripped at 1850H due to a broken suspension insulator.",
        "Breaker closed at 1850H by manual intervention.",
        "Internal fault caused an interruption in Visayas starting 1850H. Operations resumed at 1852H.",
    ],
)
def test_a_drill_or_other_news_is_neither_an_event_nor_work_for_staff(text):
    found = read(sent("18:54", text))
    assert found.events == []
    assert found.doubts == {}


@pytest.mark.parametrize(
    "text",
    [
        "Market Intervention is issued for Visayas. Details to follow.",
        "Market Intervention is issued starting interval 1850H.",
        "Market Intervention for Visayas starting interval 2850H.",
        "Market Intervention for Visayas starting interval 18500H.",
        "Market Intervention for Visayas starting interval 2250H.",
        "Market Intervention for Visayas starting interval 1850H on 31 June.",
        "Market Intervention for Visayas starting interval 1850H on 10 April 2026.",
        "Market Intervention for Visayas for intervals 1850H to 1830H.",
        "Market Intervention for Visayas due to MLD at 1846H.",
        "Market Intervention for Visayas may be issued starting interval 1900H.",
        "Possible Market Intervention for Visayas starting interval 1900H.",
        "If supply falls, Market Intervention for Visayas will be issued starting interval 1900H.",
        "No Market Intervention was issued for Visayas for interval 1850H.",
        "Market Intervention for Visayas was not declared for interval 1850H.",
        "Market Intervention for Visayas starting interval 1900H is possible.",
        "A deficiency may result in Market Intervention for Visayas starting interval 1900H.",
        "Market Intervention for Visayas is extended until interval 2200H.",
        "Suspension of the reserve market in Visayas starting interval 1850H.",
        "Market Intervention for Visayas starting interval 1850H due to the yearly continuity drill.",
        "Please disregard the Market Intervention for Visayas starting interval 1850H.",
        LIFT,
    ],
)
def test_what_is_not_sure_goes_to_staff_and_is_no_event(text):
    message = sent("18:54", text)
    assert events(message) == []
    assert list(read(message).doubts) == [message]


@pytest.mark.parametrize("words", ["starting interval 1847H", "at 1846H"])
def test_a_start_off_the_grid_is_shown_and_staff_check_it(words):
    message = sent("18:54", f"Market Intervention was issued for Visayas {words}.")
    assert events(message) == OPEN
    assert "18:50 was taken as the first" in read(message).doubts[message]


def test_a_lifting_with_no_resumption_ends_the_event_and_staff_check_it():
    lifting = sent("19:17", "Market Intervention for Visayas was lifted at 1909H.")
    assert events(sent("18:54", START), lifting) == ENDED
    assert list(read(sent("18:54", START), lifting).doubts) == [lifting]


def test_the_lifting_of_an_alert_ends_no_intervention():
    alert = sent("19:17", "The Red Alert was lifted at 1909H, but Market Intervention in Visayas remains.")
    assert events(sent("18:54", START), alert) == OPEN


def test_the_region_is_the_one_in_the_sentence():
    assert events(sent("18:54", START, to="Mindanao")) == OPEN


def test_a_lifting_places_a_start_that_named_no_region():
    messages = sent("18:54", "Market Intervention is issued starting interval 1850H."), sent("19:17", LIFT)
    assert events(*messages) == ENDED
    assert read(*messages).doubts == {}


def test_repeats_add_nothing_in_any_order():
    messages = [sent("19:30", START), sent("19:20", LIFT), sent("19:17", LIFT, "Luzon"), sent("18:54", START)]
    assert events(*messages) == ENDED
    assert read(*messages).doubts == {}


def test_a_start_announced_after_its_end():
    assert events(sent("19:17", LIFT), sent("19:25", START)) == ENDED


@pytest.mark.parametrize(
    "text",
    [
        f"[correction] {START}",
        f"Erratum: {START}",
        f"Please disregard the previous message. {START}",
        "Market Intervention for Visayas starts at interval 1850H instead of 1900H.",
        "Correction: Market Intervention for Visayas starting interval 1850H (not 1900H).",
        "The start of the Market Intervention for Visayas is corrected from interval 1900H to 1850H.",
        "Correction: Market Intervention starting interval 1850H.",
    ],
)
def test_a_correction_wins_even_over_a_later_repeat(text):
    wrong = START.replace("1850H", "1900H")
    assert events(sent("18:58", wrong), sent("19:02", text), sent("19:04", wrong, "Luzon")) == OPEN


def test_a_correction_can_come_after_the_end():
    wrong = START.replace("1850H", "1900H")
    assert (
        events(sent("18:58", wrong), sent("19:17", LIFT), sent("11 09:00", f"[correction] {START}")) == ENDED
    )


def test_an_end_can_be_corrected():
    wrong = LIFT.replace("1915H", "1925H")
    assert events(sent("18:54", START), sent("19:17", wrong), sent("21:00", f"Correction: {LIFT}")) == ENDED


@pytest.mark.parametrize("tag", ["[correction] ", ""])
def test_a_wrong_region_can_be_corrected(tag):
    assert events(sent("18:54", START.replace("Visayas", "Luzon")), sent("18:58", tag + START)) == OPEN


def test_a_correction_for_one_region_leaves_the_other_alone():
    luzon = sent("18:53", START.replace("Visayas", "Luzon"), to="Luzon")
    assert events(luzon, sent("18:58", f"[correction] {START}")) == ["LUZON 10 18:50 open", *OPEN]


@pytest.mark.parametrize(
    "text",
    [
        "Please disregard the advisory on Market Intervention for Visayas.",
        "The Market Intervention for Visayas starting interval 1850H is cancelled.",
    ],
)
def test_an_announcement_that_is_taken_back_goes_to_staff(text):
    found = read(sent("18:54", START), sent("19:17", text))
    assert found.events == []
    assert "no event is shown for Visayas" in " ".join(found.doubts.values())


def test_a_drill_lifts_no_real_event():
    drill = sent("19:17", f"THIS IS ONLY A DRILL: {LIFT}")
    assert events(sent("18:54", START), drill) == OPEN
    assert list(read(sent("18:54", START), drill).doubts) == [drill]


def test_messages_that_never_name_a_region_make_no_event():
    unnamed = [
        text.replace(" for Visayas Grid", "").replace(" for the Visayas Grid", "") for text in (START, LIFT)
    ]
    assert events(sent("18:54", unnamed[0]), sent("19:17", unnamed[1])) == []


def test_a_bare_retraction_straight_after_a_start_goes_to_staff():
    retraction = sent("18:56", "Please disregard the previous advisory.")
    assert list(read(sent("18:54", START), retraction).doubts) == [retraction]


def test_two_events_on_one_day_stay_apart():
    again = sent("19:44", START.replace("1850H", "1940H"))
    assert events(sent("18:54", START), sent("19:17", LIFT), again) == [*ENDED, "VISAYAS 10 19:40 open"]


def test_a_missed_lifting_does_not_join_two_days():
    found = events(sent("18:54", START), sent("11 18:54", START), sent("11 19:17", LIFT))
    assert found == [*OPEN, "VISAYAS 11 18:50 11 19:10"]


def test_a_lifting_weeks_later_ends_no_intervention_across_missing_files():
    assert events(sent("18:54", START), sent("25 19:17", LIFT)) == OPEN


def test_a_suspension_can_last_weeks():
    start, lift = (text.replace("Intervention", "Suspension") for text in (START, LIFT))
    assert events(sent("18:54", start), sent("25 19:17", lift)) == ["VISAYAS 10 18:50 25 19:10"]


def test_a_lifting_shows_that_one_named_interval_was_only_the_first():
    single = sent("18:54", "Market Intervention for Visayas at interval 1850H.")
    assert events(single, sent("19:17", LIFT)) == ENDED
