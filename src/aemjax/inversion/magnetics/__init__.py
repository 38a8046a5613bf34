"""Magnetic readings as data: their errors, the regional field, and their misfit for any sources."""
