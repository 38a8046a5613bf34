"""Maxwell's equations on a staggered grid around each station. `physics.volume` is the way in."""
