"""Time-domain systems over a layered earth."""
