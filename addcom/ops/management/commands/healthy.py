from argparse import ArgumentParser
from typing import Any

from addcom.core import commands
from addcom.core.errors import Unavailable
from addcom.ops.serving import background, web_server


class Command(commands.Command):
    help = "Exit with 0 if that service is at work on this host. For a container's health check."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("service", choices=["web", "worker", "beat"])
        web_server.add_address(parser)

    def handle(self, service: str, host: str, port: int, **_: Any) -> None:
        if not (web_server.answers(host, port) if service == "web" else background.is_alive(service)):
            raise Unavailable(f"The {service} process shows no sign of life.")
