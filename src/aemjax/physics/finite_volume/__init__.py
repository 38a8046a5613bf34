"""Maxwell's equations on a staggered grid around each station. `response` is the way in."""
