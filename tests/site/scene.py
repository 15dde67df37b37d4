"""The demo's market, with awkward text wherever a user can put some."""

from dataclasses import dataclass

from django.test import Client

from addcom import demo
from addcom.accounts.models import User
from tests.site.routes import AREAS
from tests.site.row import NAMES
from tests.support.people import api, web


@dataclass
class Scene:
    users: dict
    password: str
    things: dict

    def client(self, actor, *, with_token=False):
        """Has just confirmed its password, as the pages of the second factor ask."""
        if actor == "nobody":
            return Client()
        if with_token:
            return api(self.users[actor])
        client = web(self.users[actor])
        client.post("/accounts/confirm/", {"password": self.password})
        return client


def build():
    """Call it with the clock at NOW."""
    (_, password, _), *_ = demo.seed()
    users = {actor: User.objects.get(username=name) for actor, name in NAMES.items()}
    things = {}
    for area in AREAS:
        if hasattr(area, "things"):
            things |= area.things(**users)
    return Scene(users, password, things)
