from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from addcom.ops.serving.web_server import WebServer, add_address


class Command(BaseCommand):
    help = "Run only the web server (gunicorn)."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address(parser)

    def handle(self, host: str, port: int, **_: Any) -> None:
        WebServer(host, port).run()
