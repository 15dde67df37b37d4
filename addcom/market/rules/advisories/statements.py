"""What one message announces: for which regions an event starts or ends, and at which interval.

A sentence is read as a row of cues, regions, dates and times. A time belongs to the cue before it, so
"MLD at 1447H prompting intervention starting interval 1450H" starts at 14:50.
"""

import re
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from enum import Enum

from addcom.market.rules.advisories import times, wording
from addcom.market.rules.advisories.times import Unsure, Written
from addcom.market.rules.advisories.wording import Message
from addcom.market.rules.intervals import clock_time, end_time, slot_before


class Role(Enum):
    START = "start"
    LIFT = "lift"
    RESUME = "resume"


TOKEN = re.compile(
    rf"(?P<date>{times.DATE})|(?P<time>{times.TIME})|(?P<regions>{wording.REGION_LIST})"
    r"|(?P<lift>\b(?:lift(?:s|ed|ing)?|terminat[a-z]+|ended|ends|end of|ceased|concluded|cancel[a-z]*)\b)"
    r"|(?P<resume>\bresum[a-z]+|\bnormali[sz][a-z]+|back to normal|returned to normal|normal market op)"
    rf"|(?P<subject>{wording.INTERVENTION}|{wording.SUSPENSION})"
    r"|(?P<issue>\b(?:re-?)?(?:issu(?:ed|es|ing|ance)|declar[a-z]+|impos[a-z]+|started|began)\b)"
    r"|(?P<effect>\b(?:prompt[a-z]+|result(?:ed|ing)|le(?:d|ading) to|hence|thus|therefore)\b)"
    r"|(?P<cause>\b(?:due to|caused by|because|brought about|owing to|following|after|as a result)\b)"
    r"|(?P<alert>\b(?:alert|warning|wdan|dciw)\b)"
    r"|(?P<other>\b(?:mld|ald|load (?:dropping|shedding)|tripp[a-z]+|blackout|feeders?|as of)\b)"
)
SENTENCE_END = re.compile(
    rf"(?<!\bno)(?<!\bsta)(?<!\bmt){''.join(rf'(?<!{month})' for month in times.MONTHS)}(?<!sept)\. |; "
)
IF_EVER = re.compile(  # Such a clause announces nothing, whatever words it has.
    r"\b(?:until|till|unless) (?:further (?:notice|advi[cs]e)|(?:[a-z]+ ){0,6}?(?:lift|resum)[a-z]+)"
    r"(?! (?:at|on|starting|effective))"
)
CONDITIONAL = re.compile(r"\b(?:if|in case|unless|once)\b")
HEDGE = re.compile(
    r"\b(?:may (?:be|issue|declare|lead|result|resume|prompt)|might|could|possib[a-z]+|potential[a-z]*"
    r"|imminent|likely|expected|anticipat[a-z]+|prepar[a-z]+|propos[a-z]+|recommend[a-z]*|request[a-z]*"
    r"|consider(?:ed|ing)|planned|scheduled|tentative[a-z]*|reserve market|yet to|never"
    r"|(?:no|avoid|prevent) (?:[a-z-]+ ){0,3}(?:intervention|suspension)"
    r"|not (?:yet |be |been )*(?:under|issu|declar|lift|resum|suspend|impos|implement|push|proceed)[a-z]*)\b"
)
CAUSE = re.compile(
    r"\b(?:due to|caused by|because|brought about|owing to)\b.*?(?=prompt|intervention|, (?:is|was) |\. |$)"
)
UP_TO_ITS_EFFECT = re.compile(r"^.*?(?<!may )(?<!might )(?<!could )\b(?:prompt(?:ing|ed)|result(?:ing|ed))\b")
TAKES_BACK = re.compile(rf"(?:{wording.RETRACTION.pattern}|cancel)(?![^:]*: )")
SET_ASIDE = re.compile(
    r"\b(?:instead of|rather than|not|except|excluding|previously|formerly)\b[a-z ]{0,24}$"
)
_THE = r"(?:(?:the|at|on|in|from|with|of|today|rtd|trading|dispatch|market|time|5.min[a-z]*)\b[ ,]*)*"
INTERVAL = re.compile(
    r"\bintervals?(?:/s|\(s\))?(?: end(?:ing)?| no\.?| of| at| starting| from| hour| time)*[ :,(#]*$"
)
FROM = re.compile(r"\b(?:start(?:ing|ed|s)?|effective(?:ly)?|from|beginning|commenc[a-z]+|since|as of)\b")
FROM_JUST_BEFORE = re.compile(rf"{FROM.pattern}[ ,:]*{_THE}$")
UNTIL = re.compile(
    rf"(?:\b(?:until|till|up to|to|through|thru|(?<!interval )ending)|^ ?-)[ ,]*{_THE}(?:intervals? ?)?$"
)
AND = re.compile(r"[ ,]*(?:and|/)? ?(?:intervals? )?")
DATE_OF_TIME = re.compile(r"(?: interval)?[ ,(]*(?:(?:on|of|dated|last|for|trading day|trading date) )*")
GLOSS = re.compile(r"(?<=\dh) ?\(\d[\d:]+h? ?(?:-|to) ?\d[\d:]+h?\)")  # As in "interval 1850H (1845H-1850H)".
IS_ISSUED = re.compile(r"\b(?:is|was|been|be|again|and|then) $")
FARTHEST_DATE = timedelta(days=3)
LATE = timedelta(hours=4)


@dataclass(frozen=True)
class Start:
    region: str  # Empty if the sentence names none.
    first: int
    last: int | None = None  # If it names a range, or a single interval.
    caution: str = ""  # What staff should check.


@dataclass(frozen=True)
class End:
    region: str
    resumption: int
    exact: bool = True  # False if only the time of the lifting is given.
    caution: str = ""


@dataclass
class Reading:
    starts: list[Start] = field(default_factory=list)
    ends: list[End] = field(default_factory=list)
    regions: tuple[str, ...] = ()  # All that it is about.
    ruled_out: tuple[str, ...] = ()  # As in "Visayas, not Mindanao".
    is_drill: bool = False
    is_correction: bool = False
    is_retraction: bool = False
    is_suspension: bool = False
    doubt: str = ""  # Why nothing could be read.


@dataclass
class Mention:
    """A time that belongs to the market's subject, with the words that lead up to it."""

    role: Role
    written: Written
    is_interval: bool
    is_open: bool  # "Starting", not "for".
    until: Written | None = None
    regions: tuple[str, ...] = ()


class Sentences:
    """Walks through a message. A sentence with no cue or region of its own goes on from the one before."""

    def __init__(self, sent: date) -> None:
        self.sent = sent
        self.mentions: list[Mention] = []
        self.named: list[str] = []  # The regions of the market's subject.
        self.in_passing: list[str] = []  # Those named in a cause.
        self.ruled_out: list[str] = []
        self.role: Role | None = None
        self.regions: tuple[str, ...] = ()
        self._begin(is_aside=False)

    def _begin(self, *, is_aside: bool) -> None:
        self.row: list[Mention | tuple[str, ...]] = []
        self.aside = is_aside  # The words are about something else, such as load dropping.
        self.in_cause = is_aside
        self.of_alert = False  # Alerts are issued and lifted too, and name intervals.
        self.has_ending = False
        self.day: date | None = None
        self.previous: Mention | None = None

    def read(self, sentence: str) -> None:
        self._begin(
            is_aside=not (wording.SUBJECT.search(sentence) or re.search("interval|lift|resum", sentence))
        )
        lead, at, after_time = "", 0, False
        for token in TOKEN.finditer(sentence):
            gap = sentence[at : token.start()]
            lead, at = lead + gap, token.end()
            if token.lastgroup == "date":
                self._date(token[0], of_previous=after_time and bool(DATE_OF_TIME.fullmatch(gap)))
                lead = "" if after_time and DATE_OF_TIME.fullmatch(lead) else lead.rstrip(" ,(") + " "
                at = len(sentence) - len(sentence[at:].lstrip(" ,)"))
                continue
            after_time = token.lastgroup == "time"
            if after_time:
                self._time(token[0], lead, sentence[at:])
                lead = ""
                continue
            if token.lastgroup == "regions":
                self._regions(wording.regions_in(token[0]), gap)
            else:
                self._cue(token.lastgroup or "", gap)
            lead += token[0]
        self._pair(respectively="respectively" in sentence)

    def _cue(self, cue: str, gap: str) -> None:
        if cue == "subject":
            self.aside = self.in_cause = self.of_alert = False
            self.role = self.role if self.has_ending else Role.START
        elif cue in ("lift", "resume") and not self.of_alert:
            self.role, self.day = Role(cue), None if self.role else self.day
            self.aside = self.in_cause = False
            self.has_ending = True
        elif cue == "issue" and not self.aside and self.role:
            is_what_was_lifted = self.has_ending and self.previous is None and not IS_ISSUED.search(gap)
            if not is_what_was_lifted:
                self.role, self.has_ending = Role.START, False
        elif cue == "effect" and not any(isinstance(item, Mention) for item in self.row):
            self.in_passing += [region for item in self.row if isinstance(item, tuple) for region in item]
            self.row = []
        elif cue in ("cause", "alert", "other"):
            self.aside = True
            self.in_cause = self.in_cause or cue == "cause"
            self.of_alert = self.of_alert or cue == "alert"

    def _regions(self, regions: tuple[str, ...], gap: str) -> None:
        if SET_ASIDE.search(gap):
            self.ruled_out += regions
        elif self.in_cause or self.of_alert:
            self.in_passing += regions
        else:
            self.row.append(regions)

    def _date(self, words: str, *, of_previous: bool) -> None:
        day = times.day_meant(words, self.sent)
        if not of_previous:
            self.day = day
        elif self.previous and self.previous.until:
            self.previous.until = replace(self.previous.until, day=day)
        elif self.previous:
            self.previous.written = replace(self.previous.written, day=day)

    def _time(self, words: str, lead: str, rest: str) -> None:
        previous, self.previous = self.previous, None
        is_interval = bool(INTERVAL.search(lead) or re.match(r" (?:[a-z]+ )?interval\b(?! \d)", rest))
        is_bare = words.isdecimal() and not (is_interval or previous or FROM_JUST_BEFORE.search(lead))
        if self.role is None or is_bare or SET_ASIDE.search(lead):
            return
        written = Written(words, self.day)
        if previous and previous.role == self.role == Role.START and not self.aside and UNTIL.search(lead):
            previous.until, self.previous = Written(words), previous
            return
        if previous and (AND.fullmatch(lead) or (lead.startswith((" for", " in")) and lead.endswith("and "))):
            mention = replace(previous, written=written, until=None)
        elif self.of_alert or (self.aside and (not is_interval or self._has_its_interval())):
            return
        elif self.role == Role.START and UNTIL.search(lead) and not re.search("correct|revis|chang", lead):
            raise Unsure("It says until when an event lasts, but not when it started.")
        elif is_interval:
            is_open = bool(FROM.search(lead) or re.match(r"(?: interval)?,? onwards?", rest))
            mention = Mention(self.role, written, True, is_open and not rest.startswith(" only"))
        else:
            is_start = bool(FROM_JUST_BEFORE.search(lead)) and self.role != Role.LIFT
            mention = Mention(self.role, written, is_start or self.role == Role.RESUME, True)
        self.row.append(mention)
        self.previous = mention

    def _has_its_interval(self) -> bool:
        return any(isinstance(m, Mention) and m.role == self.role and m.is_interval for m in self.row)

    def _pair(self, *, respectively: bool) -> None:
        """Each time goes with the regions before it; or with those after it, if a time comes first."""
        mentions = [item for item in self.row if isinstance(item, Mention)]
        lists = [item for item in self.row if isinstance(item, tuple)]
        named = tuple(dict.fromkeys(region for regions in lists for region in regions))
        row = self.row if self.row and isinstance(self.row[0], tuple) else self.row[::-1]
        regions = lists[-1] if lists else self.regions
        for item in row:
            if isinstance(item, tuple):
                regions = item
            else:
                item.regions = regions
        for role in Role if respectively else ():
            alike = [mention for mention in mentions if mention.role == role]
            if len(alike) == len(named):
                for mention, region in zip(alike, named, strict=True):
                    mention.regions = (region,)
        timed = tuple(dict.fromkeys(region for mention in mentions for region in mention.regions))
        self.regions = timed or named or self.regions
        self.named += named
        self.mentions += mentions


def read(message: Message) -> Reading:
    body = IF_EVER.sub("onwards", wording.LINK.sub(" ", GLOSS.sub("", message.body)))
    without_causes = CAUSE.sub("", body)
    reading = Reading(
        is_drill=bool(wording.DRILL.search(body)),
        is_correction=bool(
            wording.CORRECTION.search(without_causes) or wording.RETRACTION.search(without_causes)
        ),
        is_suspension=bool(re.search(wording.SUSPENSION, body)),
    )
    try:
        _fill(reading, body, message.sent_at)
    except Unsure as unsure:
        reading.starts, reading.ends, reading.doubt = [], [], str(unsure)
    if reading.is_drill and not wording.DRILL.search(without_causes):
        reading.doubt = "It gives a drill as its cause. It was taken for a drill, which is no event."
    elif reading.is_drill and wording.SUBJECT.search(body):
        reading.doubt = ""
    return reading


def _fill(reading: Reading, body: str, sent_at: datetime) -> None:
    if not wording.SUBJECT.search(body):
        raise Unsure("It follows a message about an intervention, and may change it or take it back.")
    walk = Sentences(sent_at.date())
    for sentence in SENTENCE_END.split(body):
        is_about_market = wording.SUBJECT.search(sentence) is not None
        gist = UP_TO_ITS_EFFECT.sub("", CAUSE.sub("", sentence))
        hedge = _hedge(gist)
        has_time = re.search(times.TIME, sentence) is not None
        if hedge and is_about_market and (has_time or not walk.mentions):
            raise Unsure(f"It says “{hedge[0]}”, so it may announce nothing.")
        if hedge and is_about_market:
            continue
        if is_about_market and TAKES_BACK.search(gist):
            reading.is_retraction = True
        walk.read(sentence)
    reading.ruled_out = tuple(walk.ruled_out)
    reading.regions = _subject_regions(walk, body)
    in_advance = re.search(r"\b(?:will|shall|tonight)\b", body) is not None
    for mention in walk.mentions:
        mention.regions = mention.regions or reading.regions or ("",)
    for region in dict.fromkeys(region for mention in walk.mentions for region in mention.regions):
        if region not in reading.ruled_out:
            own = [mention for mention in walk.mentions if region in mention.regions]
            ends = _ends(region, own, sent_at, in_advance)
            reading.ends += ends
            reading.starts += _starts(region, own, sent_at, in_advance, reading, ends)
    if any(end.exact for end in reading.ends) and not wording.RETRACTION.search(body):
        reading.is_retraction = False  # "Cancelled" there means lifted.
    if not (reading.starts or reading.ends or reading.is_retraction):
        raise Unsure("It gives no interval at which an event starts or ends.")
    if walk.role in (Role.LIFT, Role.RESUME) and not reading.ends and not reading.is_retraction:
        unended = "It speaks of a lifting or a resumption, but gives no time for it."
        reading.starts = [replace(s, caution=unended) if s.last is None else s for s in reading.starts]


def _hedge(gist: str) -> re.Match[str] | None:
    """Words that make it less than a fact. Past the event's own time, only a condition does that."""
    gist = re.sub(r"\([^)]*\)", "", gist)
    subject = wording.SUBJECT.search(gist)
    time = subject and re.compile(times.TIME).search(gist, subject.end())
    is_past_time = time and not re.search(r"\b(?:is|was|will|did|has|may) ", gist[time.end() :])
    return CONDITIONAL.search(gist) or HEDGE.search(gist[: time.end()] if time and is_past_time else gist)


def _subject_regions(walk: Sentences, body: str) -> tuple[str, ...]:
    """Failing any other, the one region that the cause names, by itself or by a place in it."""
    named = tuple(region for region in dict.fromkeys(walk.named) if region not in walk.ruled_out)
    in_passing = tuple(dict.fromkeys(walk.in_passing)) or wording.regions_by_place(body)
    return named or (in_passing if len(in_passing) == 1 else ())


def _interval_holding(moment: datetime) -> int:
    return slot_before(moment - timedelta(seconds=1)) + 1


def _moment(written: Written, sent_at: datetime, in_advance: bool) -> datetime:
    moment = times.moment_meant(written, sent_at, in_advance=in_advance)
    if abs(moment - sent_at) > FARTHEST_DATE:
        raise Unsure(f"Its date, {moment.day} {moment:%b %Y}, is far from the day that it was sent.")
    return moment


def _ends(region: str, mentions: list[Mention], sent_at: datetime, in_advance: bool) -> list[End]:
    lifts = [mention for mention in mentions if mention.role == Role.LIFT]
    resumptions = [mention for mention in mentions if mention.role == Role.RESUME]
    resumptions = [mention for mention in resumptions if mention.is_interval]
    resumptions = resumptions or [lift for lift in lifts if lift.is_interval and lift.is_open]
    if not resumptions and not lifts:
        return []
    if not resumptions:
        last = _interval_holding(_moment(lifts[-1].written, sent_at, in_advance))
        caution = f"It names no interval of resumption, so {clock_time(last)} was taken as the last interval."
        return [End(region, last + 1, False, caution)]
    if len({mention.written.since_midnight for mention in resumptions}) > 1:
        raise Unsure("It gives several times of resumption for one region.")
    written = resumptions[0].written
    lift = next((mention.written for mention in lifts if not mention.is_interval), None)
    if lift and lift.day not in (None, sent_at.date()) and written.day is None:
        moment = written.latest_by(_moment(lift, sent_at, in_advance) + times.HALF_DAY)
    else:
        moment = _moment(written, sent_at, in_advance)
    resumption, caution = _interval_holding(moment), ""
    if end_time(resumption) != moment:
        caution = (
            f"{moment:%H:%M} ends no interval, so the market was taken to resume at {clock_time(resumption)}."
        )
    elif lift and moment - lift.latest_by(moment) > times.SOON:
        caution = (
            "The time of the lifting and the interval of resumption do not agree. The interval was taken."
        )
    return [End(region, resumption, True, caution)]


def _starts(
    region: str,
    mentions: list[Mention],
    sent_at: datetime,
    in_advance: bool,
    reading: Reading,
    ends: list[End],
) -> list[Start]:
    stated = [mention for mention in mentions if mention.role == Role.START]
    stated = [mention for mention in stated if mention.is_interval] or stated[-1:]
    if (
        len({mention.written.since_midnight for mention in stated if mention.is_open and not mention.until})
        > 1
    ):
        raise Unsure("It gives several starts for one region.")
    starts = []
    for mention in stated:
        written = mention.written
        if mention.until and reading.is_correction and _is_backwards(written, mention.until):
            written, mention = mention.until, replace(mention, until=None)  # "From 1525H to 1515H".
        if ends and written.day in (None, sent_at.date()):
            moment = written.latest_by(end_time(ends[0].resumption))
        elif ends and written.day:
            moment = written.on(written.day)
        elif written.day is None and mention.until and mention.until.day:
            moment = written.latest_by(_moment(mention.until, sent_at, in_advance))
        elif written.day in (None, sent_at.date()) and reading.is_correction and not in_advance:
            moment = written.latest_by(sent_at + times.SOON)
        else:
            moment = _moment(written, sent_at, in_advance)
        first = _interval_holding(moment)
        last = _last(mention, moment) if mention.until or not mention.is_open else None
        caution = ""
        if not mention.is_interval or end_time(first) != moment:
            caution = f"It names no exact interval, so {clock_time(first)} was taken as the first."
        elif sent_at - moment > LATE and last is None and not ends and not reading.is_correction:
            caution = "It was sent hours after the interval that it names. Check the day and the time."
        starts.append(Start(region, first, last, caution))
    return starts


def _is_backwards(first: Written, last: Written) -> bool:
    return (last.since_midnight - first.since_midnight) % times.DAY > times.DAY - LATE and last.day is None


def _last(mention: Mention, first: datetime) -> int:
    until = mention.until
    if until is None:
        return _interval_holding(first)
    moment = until.on(until.day) if until.day else until.latest_by(first + times.DAY - timedelta(minutes=1))
    if moment < first or _is_backwards(mention.written, until):
        raise Unsure("Its last interval comes before its first.")
    return _interval_holding(moment)
