from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand
from django.db import connection
from django.utils import autoreload

from addcom import demo
from addcom.accounts.models import User
from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.ops.management.commands.demo import PRINTING
from addcom.ops.serving import background
from addcom.ops.serving.web_server import claim_address, port_number

HOST = "127.0.0.1"


class Command(BaseCommand):
    help = "Serve for a developer, with debug pages and reloading. Jobs run in the same process."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=port_number, default=8000, metavar="N", help="default: 8000")
        parser.add_argument(
            "--demo", action="store_true", help="fill an empty home with the demo's made-up market"
        )

    def handle(self, port: int, **options: Any) -> None:
        if settings.BEHIND_TLS:
            raise Refusal("ADDCOM_URL names a real site, whose data debug pages would show. Unset it.")
        port = claim_address(HOST, port)
        if options["demo"] and not User.objects.exists():
            self.stderr.write("Making up a market. This takes a moment.", style_func=str)
            with jobs.inline(leave=PRINTING):
                for name, password, role in demo.seed():
                    self.stdout.write(f"Sign in as {name} ({role}) with the password: {password}")
            self.stdout.flush()
        connection.close()
        autoreload.run_with_reloader(self.serve, port)

    def serve(self, port: int) -> None:
        background.start_beat_in_a_thread()
        call_command("runserver", f"{HOST}:{port}", use_reloader=False, use_static_handler=False)
