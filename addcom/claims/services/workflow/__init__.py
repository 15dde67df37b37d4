"""The actions on a claim. The table of actions is `claims/rules/actions.py`."""
