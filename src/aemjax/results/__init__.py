"""The Result, its file, and its pictures."""
