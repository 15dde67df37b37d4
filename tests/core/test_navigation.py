"""The menu's order and folding, and terms that explain themselves."""

from django.template import Context, Template

from addcom.core import glossary, navigation
from addcom.core.words import counted, listed
from tests.support.people import web


def entries(*sections, count=0):
    return [navigation.Link(section, "Label", "home", count) for section in sections]


def test_a_long_menu_folds_all_but_daily_work_and_ones_own_links():
    sections = navigation.sections(entries("Daily work", *["Claims"] * 8, "You"), "/")
    assert [section.heading for section in sections if section.folds] == ["Claims"]


def test_a_short_menu_does_not_fold():
    assert not any(section.folds for section in navigation.sections(entries("Claims", "Billing", "You"), "/"))


def test_a_folded_section_counts_what_waits_in_it():
    (claims,) = navigation.sections(entries("Claims", "Claims", count=3), "/")
    assert claims.count == 6


def test_daily_work_comes_first_and_only_the_section_of_this_page_is_open(admin):
    sections = web(admin).get("/audit/").context["menu_sections"]()
    assert sections[0].heading == "Daily work"
    assert [section.heading for section in sections if section.current] == ["Administration"]


def test_an_explanation_stays_text():
    page = Template("{% explain words meaning %}").render(Context({"words": "<b>", "meaning": '"><i>'}))
    assert page == '<abbr class="term" tabindex="0" title="&quot;&gt;&lt;i&gt;">&lt;b&gt;</abbr>'


def test_letters_are_spelled_out_in_plain_text():
    assert glossary.spelled("GESQ") == "metered energy (GESQ)"
    assert glossary.spelled("price") == "price"


def test_a_list_in_words_says_what_it_leaves_out():
    assert listed("ABC") == "A, B and C"
    assert listed("ABCDE", at_most=2) == "A, B and 3 more"


def test_counts_take_their_plural():
    assert counted(1, "entry", "entries") == "1 entry"
    assert counted(1200, "entry", "entries") == "1,200 entries"
