"""The tasks of returns, gathered for a worker to find."""

from addcom.returns.issuing import print_files

__all__ = ["print_files"]
