"""Each unit's benchmark."""
