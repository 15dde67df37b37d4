"""The API of claims. `config/api.py` mounts each module's router."""
