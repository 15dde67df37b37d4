"""A route, and who may use it.

The owner is the generator whose objects the addresses name, the member is billed for its claims, and
the rival is another generator. An argument that starts with @ names an object from its module's `things`.
"""

from datetime import datetime

from django.urls import reverse

from addcom.core.manila import MANILA

NOBODY, OWNER, MEMBER, RIVAL, STAFF, ADMIN = (
    {"nobody"},
    {"owner"},
    {"member"},
    {"rival"},
    {"staff"},
    {"admin"},
)
AUDITOR = {"auditor"}  # In no row: `test_access` derives what an auditor may do from the other roles.
PARTICIPANTS, OPERATORS = OWNER | MEMBER | RIVAL, STAFF | ADMIN
INSIDERS, USERS = OWNER | OPERATORS, PARTICIPANTS | OPERATORS
ANYONE = USERS | NOBODY


class Row:
    """`get`, `post` and `put` say who may use that method; `form` stands for the first two.

    `data` is what a changing method sends, where the role is only checked once the form is valid.
    `answers` lists the statuses of an allowed GET.
    """

    def __init__(self, route, *arguments, form=None, query="", data=None, answers=(200,), **methods):
        self.route, self.arguments, self.query = route, arguments, query
        self.data, self.answers = data or {}, answers
        self.allowed = {"get": form, "post": form} if form else methods
        self.is_api = route.startswith("api:")

    def __str__(self):
        return "-".join([self.route, *map(str, self.arguments)]).replace("@", "")

    def url(self, things):
        arguments = [things[part[1:]] if part.startswith("@") else part for part in self.arguments]
        return reverse(self.route, args=arguments) + (self.query and f"?{self.query}")


REASON = {"reason": "A made-up reason."}
SPAN = {"unit": "DEMO_DIESEL_1", "first": "2027-03-20 01:00", "last": "2027-03-20 02:00"}
EVENT = {"text": "x", "note": "x", "reject": "", "reason": "d", "start": SPAN["first"], "end": SPAN["last"]}
OR_REDIRECT = (200, 302)


NOW = datetime(2027, 3, 23, 10, tzinfo=MANILA)
NAMES = {
    "owner": "clerk",
    "member": "member",
    "rival": "rival",
    "staff": "staff",
    "admin": "admin",
    "auditor": "auditor",
}
MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD = f"=1+1 {MARKUP} {{{{7}}}}"
NOTE = f"{AWKWARD}\r\nBcc: x@example.com\r\nEND:VEVENT {'W' * 80}"
INTERNAL = "Only for the operator"
OTHERS_CODES = ("DEMO_POWER", "DEMO_DIESEL", "DEMO_BARGE", "DEMO_WIND", "DEMO_RIVER", "DEMO_RETAIL")
