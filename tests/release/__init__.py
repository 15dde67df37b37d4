"""What earlier releases stored opens whole under today's code. All the data here is made up.

Each release's own code made its home and its backup, by a `make_home.py` that is in this folder's history.
They stand for what users have stored, so they are never made again with later code.

In both, each unit runs from 14:00 to 15:00 at 60 MW: 12 intervals of 5 MWh, which at ₱5,000/MWh earn
₱300,000. The customers CITY, COOP and MILL consume as 6 to 3 to 1. The last act was on 26 June 2026.
"""
