from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from addcom.accounts.models import User
from addcom.core import commands
from addcom.ops.monitoring import health
from addcom.ops.serving import supervisor
from addcom.ops.serving.web_server import add_address, claim_address


class Command(commands.Command):
    help = "Serve the site: web server, Celery worker and beat."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address(parser)

    def handle(self, host: str, port: int, **_: Any) -> None:
        port = claim_address(host, port)
        advice = self.prepare()
        if health.redis_fault():
            self.say("Redis does not answer at REDIS_URL. The site will work, but jobs wait until it does.")

        def announce() -> None:
            self.stdout.write(f"Addcom is ready at {settings.SITE_URL}/")
            self.stdout.write(advice)
            self.stdout.flush()
            self.say(f"The web server, worker and beat log to {settings.HOME / 'logs'}. Ctrl-C stops them.")

        supervisor.run(host, port, announce)
        self.say("Stopped.")

    def prepare(self) -> str:
        """Do what must come before serving, and return what to print under the address."""
        if User.objects.exists():
            return ""
        return "There are no users yet. Add the first with: addcom adduser NAME --role admin"
