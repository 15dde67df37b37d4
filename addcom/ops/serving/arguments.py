"""Arguments that the serving commands share."""

from argparse import ArgumentParser, ArgumentTypeError


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"{text!r} is no port. Give a number up to 65535, or 0 for any free port.")
    return int(text)


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=port_number, default=8000, metavar="N", help="default: 8000")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on; default: 127.0.0.1")
