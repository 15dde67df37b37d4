"""A message's words: its heading, its slips of spelling, its subject and the regions that it names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import get_close_matches
from functools import cached_property, lru_cache

from addcom.market.rules.conditions import REGIONS

HEADING = re.compile(r"\b(luzon|visayas|mindanao)(?: grid)? ?-? ?[\d/-]{6,10} \d{1,2}:\d\d(?::\d\d)? ?:?")
HEADING_WITHIN = 60  # Characters from the start: tags such as [NSO Update] come before it.
SPELLED = (
    *("intervention", "interval", "intervals", "suspension", "suspended", "market", "starting", "effective"),
    *("lifted", "resume", "resumed", "resumption", "correction", "luzon", "visayas", "mindanao", "drill"),
)
NO_SLIPS = {
    *("internal", "interruption", "interconnection", "intention", "invention", "interaction", "intersection"),
    *("marked", "marker", "stating", "listed", "shifted", "presume", "presumed", "assumed", "defective"),
    *("connection", "collection", "corrective", "assumption", "presumption", "rescue", "limited"),
}

INTERVENTION = r"(?<!manual )(?<!human )(?<!operator )intervention"
MARKET = r"(?:market|wesm)"
SUSPENSION = (
    rf"{MARKET} suspension|suspension of (?:the )?(?:[a-z]+ ){{0,3}}?{MARKET}"
    rf"|suspend(?:s|ed|ing)? (?:the )?(?:[a-z]+ ){{0,4}}?{MARKET}"
    rf"|{MARKET}(?=(?:,? [a-z]+){{0,10}} suspended)"
)
RESUMPTION = (
    rf"{MARKET}(?! participant)(?: [a-z]+){{0,8}} (?:resum|normali[sz])"
    rf"|resum[a-z]* (?:[a-z]+ ){{0,4}}{MARKET}|normal {MARKET} operation"
)
SUBJECT = re.compile(rf"{INTERVENTION}|{SUSPENSION}|{RESUMPTION}|administered pric")
DRILL = re.compile(
    r"(?<!not a )\b(?:drills?|simulat[a-z]+|exercises?(?! caution)|dry.?run|table.?top|mock|rehearsal"
    r"|(?:a|only) test|test(?:ing)? (?:message|advisory|only|purposes?))\b|^\W*test(?:ing)? ?[]:!)-]"
)
CORRECTION = re.compile(
    r"\b(?:correct(?:ion|ed)|errat(?:um|a)|revis(?:ed|ion)|amend[a-z]*|rectif[a-z]+|supersed[a-z]+"
    r"|instead of|should (?:be|read|have been))\b"
)
RETRACTION = re.compile(
    r"\b(?:disregard[a-z]*|ignore[d]?|retract[a-z]*|recall(?:ed)?|withdraw[ns]?|void(?:ed)?"
    r"|erroneous(?:ly)? (?:sent|issued|posted|message|advisory)|in error|by mistake"
    r"|inadvertently|wrong(?:ly)? sen[dt]|false alarm)\b"
)
FOLLOWS_WITHIN = timedelta(minutes=45)

NAMES = {
    "LUZON": r"luzon|c?luz",
    "VISAYAS": r"visayas|c?vis",
    "MINDANAO": r"mindanao|cmin|(?<=vis[-/ ])min|(?<=vis and )min|(?<=vis, )min",
}
EVERY_REGION = (
    r"all (?:the )?(?:three |3 )?(?:\(3\) )?(?:wesm |market )?(?:grids|regions)|(?:system|nation).?wide|lvm"
)
_NAME = rf"\b(?:{'|'.join(NAMES.values())}|{EVERY_REGION})\b"
_AND = r"(?: grids?| regions?)?(?:,? (?:and|as well as)|,| ?[-/])? ?(?:the |for |in )*"
REGION_LIST = rf"{_NAME}(?:{_AND}{_NAME})*"
LINK = re.compile(  # The lines between the grids bear their names.
    rf"hvdc(?: link)? ?\([^)]*\)|\(?{_NAME} ?(?:-|to) ?{_NAME}\)? (?:\d+ ?kv )?(?:hvdc|link|interconnection)"
    rf"|hvdc(?: link)? {_NAME} ?- ?{_NAME}|leyte ?- ?luzon|(?:going|flow|export[a-z]*) to {_NAME}"
    rf"|from (?:the )?{_NAME}(?: grid)?(?: to {_NAME})?"
)
PLACES = {
    "LUZON": r"\b(?:meralco|metro manila)\b",
    "VISAYAS": r"\b(?:cebu|negros|panay|bohol|leyte|samar|veco)\b",
}


@dataclass(frozen=True)
class Message:
    sent_at: datetime  # On Manila's wall clock, with no zone.
    number: str
    text: str

    @cached_property
    def _parts(self) -> tuple[str, str]:
        words = _tidy(self.text)
        heading = HEADING.search(words)
        if heading is None or heading.start() > HEADING_WITHIN:
            initials = {region[0]: region for region in REGIONS}
            return initials.get(self.number[:1], ""), words
        return heading[1].upper(), f"{words[: heading.start()]} {words[heading.end() :]}".strip()

    @property
    def addressed_to(self) -> str:
        return self._parts[0]

    @property
    def body(self) -> str:
        """In lower case, with its key words spelled right, and without the heading."""
        return self._parts[1]


@lru_cache(maxsize=20_000)
def _respelled(word: str) -> str:
    if word in NO_SLIPS or word in SPELLED:
        return word
    alike = [right for right in SPELLED if right[0] == word[0] and abs(len(right) - len(word)) <= 2]
    for right in alike:
        if sorted(right) == sorted(word):
            return right
    return next(iter(get_close_matches(word, alike, n=1, cutoff=0.8 if word[0] == "l" else 0.83)), word)


def _tidy(text: str) -> str:
    text = re.sub(r"(?<![\w/])M\.?I\b\.?(?![-/]?\d)", "market intervention", text)
    text = re.sub(r"\[(?:websms|nso [a-z]+)\]", " ", text.lower())
    text = re.sub("[–—]", "-", text).replace("&", " and ")
    text = re.sub(r"\b([ap])\.m\b\.?", r"\1m", text)
    text = re.sub(r"\b(?=o*\d)[\do]{4}(?=h\b)", lambda digits: digits[0].replace("o", "0"), text)
    text = re.sub(r",(?=\d{4} ?h)", ", ", text)
    text = re.sub(r"(market|starting)(?=inter)|(intervals?|starting|\bat)(?=\d)", r"\g<0> ", text)
    text = re.sub(r"\bluz(?:vi[sz]?min(?:da)?)\b", "all grids", text).replace("luzvis", "luzon and visayas")
    text = re.sub(r"\bmkt\b\.?", "market", re.sub(r"\bintv?l?\b\.?", "interval", text))
    text = re.sub(r"[a-z]{4,}", lambda word: _respelled(word[0]), text)
    return " ".join(text.split())


def regions_in(words: str) -> tuple[str, ...]:
    if re.search(rf"\b(?:{EVERY_REGION})\b", words):
        return REGIONS
    found = [(name, re.search(rf"\b(?:{pattern})\b", words)) for name, pattern in NAMES.items()]
    return tuple(name for _, name in sorted((match.start(), name) for name, match in found if match))


def regions_by_place(words: str) -> tuple[str, ...]:
    return tuple(region for region, pattern in PLACES.items() if re.search(pattern, words))


def _amends_unnamed(body: str) -> bool:
    """Such as "Please disregard the previous advisory", which names no subject."""
    corrects_interval = CORRECTION.search(body) and "interval" in body and "alert" not in body
    calls_it_a_drill = DRILL.search(body) and re.search(r"previous|earlier|last|above", body)
    return bool(RETRACTION.search(body) or corrects_interval or calls_it_a_drill)


def of_interest(messages: Iterable[Message]) -> Iterator[Message]:
    """Those about an intervention or a suspension, and any that amends one straight after it."""
    previous: dict[str, Message] = {}
    for message in sorted(messages, key=lambda message: message.sent_at):
        before = previous.pop(message.addressed_to, None)
        if SUBJECT.search(message.body):
            previous[message.addressed_to] = message
            yield message
        elif before and message.sent_at - before.sent_at <= FOLLOWS_WITHIN and _amends_unnamed(message.body):
            yield message
