"""Surveys: their files, their lines and the geomagnetic field."""
