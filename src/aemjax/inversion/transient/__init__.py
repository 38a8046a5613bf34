"""What an inversion of time-domain data needs besides the shared parts."""
