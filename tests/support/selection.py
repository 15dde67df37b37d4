"""Which tests run: slow ones when asked for, and those that need a service when the environment offers it."""

import os
from pathlib import Path

import pytest

SERVICES = {
    "postgresql": "TEST_DATABASE_URL",
    "postgresql_server": "TEST_POSTGRESQL_BIN",
    "redis": "TEST_REDIS_SERVER",
    "s3": "TEST_S3_SERVER",
    "nginx": "TEST_NGINX",
    "install": "TEST_INSTALL",
}
SLOW_FIXTURES = {"browser", "site", "other_site"}
LEFT_OUT = pytest.StashKey[int]()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with --slow, or when its file is named")
    config.addinivalue_line("markers", "thorough: is slow, and CI runs it on both databases")
    for marker, variable in SERVICES.items():
        config.addinivalue_line("markers", f"{marker}: runs only where {variable} is set")


def pytest_itemcollected(item):
    if item.get_closest_marker("thorough") or SLOW_FIXTURES.intersection(getattr(item, "fixturenames", ())):
        item.add_marker("slow")


def named_files(config):
    paths = [Path(config.invocation_params.dir, argument.partition("::")[0]) for argument in config.args]
    return {path.resolve() for path in paths if path.is_file()}


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Tests are left out, not skipped: in CI a skip is a failure."""
    absent = [marker for marker, variable in SERVICES.items() if not os.environ.get(variable)]
    left_out = {item for item in items if any(map(item.get_closest_marker, absent))}
    if not config.getoption("slow") and "slow" not in config.getoption("markexpr"):
        named = named_files(config)
        slow = {
            item for item in items if item.get_closest_marker("slow") and item.path.resolve() not in named
        }
        config.stash[LEFT_OUT] = len(slow - left_out)
        getattr(config, "workeroutput", {})["slow_left_out"] = config.stash[LEFT_OUT]
        left_out |= slow
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """In a parallel run only the workers collect, and each leaves out the same tests."""
    node.config.stash[LEFT_OUT] = getattr(node, "workeroutput", {}).get("slow_left_out", 0)


def pytest_terminal_summary(terminalreporter, config):
    if count := config.stash.get(LEFT_OUT, 0):
        terminalreporter.write_line(f"Slow tests left out: {count}. Add --slow, or name a file, to run them.")
