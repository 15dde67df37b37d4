"""The demo's market, with awkward text wherever a user can put some."""

from dataclasses import dataclass, field

from django.conf import settings
from django.test import Client

from addcom import demo
from addcom.accounts import tokens
from addcom.accounts.models import User
from tests.site.routes import AREAS
from tests.site.row import NAMES
from tests.support.people import web


@dataclass
class Scene:
    users: dict
    password: str
    things: dict
    sessions: dict = field(default_factory=dict)
    tokens: dict = field(default_factory=dict)

    def sign_everyone_in(self):
        """Each has just confirmed its password, as the pages of the second factor ask."""
        for actor, user in self.users.items():
            client = web(user)
            client.post("/accounts/confirm/", {"password": self.password})
            self.sessions[actor] = client.cookies[settings.SESSION_COOKIE_NAME].value
            self.tokens[actor] = tokens.issue(user)

    def client(self, actor, *, with_token=False):
        if actor == "nobody":
            return Client()
        if with_token:
            return Client(headers={"Authorization": f"Bearer {self.tokens[actor]}"})
        client = Client()
        client.cookies[settings.SESSION_COOKIE_NAME] = self.sessions[actor]
        return client


def build():
    """Call it with the clock at NOW."""
    (_, password, _), *_ = demo.seed()
    users = {actor: User.objects.get(username=name) for actor, name in NAMES.items()}
    things = {}
    for area in AREAS:
        if hasattr(area, "things"):
            things |= area.things(**users)
    scene = Scene(users, password, things)
    scene.sign_everyone_in()
    return scene
