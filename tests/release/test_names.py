"""A program written against release 13a8c46 still finds every name, argument and route that it had."""

import inspect
import re
from importlib import import_module
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import pytest
from django.urls import get_resolver

from addcom.renamed import RENAMED
from tests.support.paths import ROOT

HERE = Path(__file__).parent
# A line is `module`, `module:name` or `module:name(arguments)`. An argument that ends in = is optional.
LINES = (HERE / "names-13a8c46.txt").read_text().splitlines()
BY_MODULE = {module: list(lines) for module, lines in groupby(LINES, lambda line: line.partition(":")[0])}


def breaks_in_call(function, released):
    """What is wrong when it is called with the fewest and the most arguments, by place and by name."""
    names = released.split(", ") if released else []
    star = next((at for at, name in enumerate(names) if name.startswith("*")), len(names))
    placed = names[:star]
    named = [name for name in names[star:] if not name.startswith("*")]
    signature = inspect.signature(function)
    places = [name.rstrip("=") for name in placed]
    if list(signature.parameters)[: len(places)] != places:
        yield f"its first arguments are no longer {places}"
    calls = [
        (placed, [name.rstrip("=") for name in named]),
        ([name for name in placed if "=" not in name], [name for name in named if "=" not in name]),
    ]
    for by_place, by_name in calls:
        try:
            signature.bind(*by_place, **dict.fromkeys(by_name))
        except TypeError as error:
            yield str(error)


@pytest.mark.parametrize("module_name", BY_MODULE)
def test_every_released_name_takes_its_released_arguments(module_name):
    module = import_module(module_name)
    breaks = []
    for line in BY_MODULE[module_name][1:]:
        name, arguments = re.fullmatch(r".+:([\w.]+)(?:\((.*)\))?", line).groups()
        try:
            found = attrgetter(name)(module)
        except AttributeError:
            breaks.append(f"{name} is gone")
            continue
        if arguments is not None:
            breaks += [f"{name}: {fault}" for fault in breaks_in_call(found, arguments)]
    assert breaks == []


def routes_under(resolver, prefix=""):
    for entry in resolver.url_patterns:
        if hasattr(entry, "url_patterns"):
            yield from routes_under(entry, prefix + str(entry.pattern))
        else:
            yield prefix + str(entry.pattern)


def test_every_released_route_is_served():
    released = set((HERE / "routes-13a8c46.txt").read_text().splitlines())
    assert released - set(routes_under(get_resolver())) == set()


def test_an_old_path_gives_the_very_module_that_moved():
    from addcom.claims.services import door
    from addcom.claims.services.workflow import guard

    assert door is guard
    assert door.changing is guard.lock_claim


def test_the_source_imports_no_module_by_its_old_path():
    gone = [old for old in RENAMED if ":" not in old and not (ROOT / old.replace(".", "/")).is_dir()]
    source = "\n".join(path.read_text() for path in (ROOT / "addcom").rglob("*.py"))
    for old in gone:
        package, _, name = old.rpartition(".")
        assert not re.search(rf"from {old} import|from {package} import (.*, )?{name}\b", source), old
