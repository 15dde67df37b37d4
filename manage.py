#!/usr/bin/env python3
"""The same entry point as the installed `addcom` command."""

from addcom.config.cli import main

if __name__ == "__main__":
    main()
