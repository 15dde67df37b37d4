"""Every route, and who may use it. A new route needs a row in the module of its area.

A module may have `things(owner, member, rival, staff, admin)`, which adds to the demo's market and
returns the objects that its rows name.
"""

from importlib import import_module
from pkgutil import iter_modules

AREAS = [import_module(found.name) for found in iter_modules(__path__, f"{__name__}.")]
ROWS = [row for area in AREAS for row in area.ROWS]
