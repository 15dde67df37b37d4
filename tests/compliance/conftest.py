import pytest

from tests.support.data import load_csv
from tests.support.people import clerk_of


@pytest.fixture
def units(db, travel):
    """At 100 MW, an hour's error in per cent is its gap in MWh."""
    travel("2025-03-10 09:00")
    load_csv(
        "unit,participant,region,technology,capacity_mw\n"
        "SUN,DELTA,LUZON,solar,100\nRIVER,ECHO,VISAYAS,run-of-river,100\nCOAL,ECHO,LUZON,coal,100\n"
    )


@pytest.fixture
def owner(units):
    return clerk_of("DELTA")


@pytest.fixture
def rival(units):
    return clerk_of("ECHO")
