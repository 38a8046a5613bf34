"""The inversion methods. Each is a class of settings that builds an `InverseProblem`."""
