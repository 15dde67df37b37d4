"""The actions on a claim and their guard. The table of actions is `claims/rules/actions.py`."""
