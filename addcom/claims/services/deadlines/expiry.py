"""BRIDGE: this goes with its last caller."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("addcom.claims.services.filing.expiry")
