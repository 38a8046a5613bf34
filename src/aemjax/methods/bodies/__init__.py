"""Spheres, plates and polygon bodies fitted to EM and magnetics."""

from aemjax.methods.bodies.fit import fit_bodies
from aemjax.methods.bodies.settings import Bodies

__all__ = ["Bodies", "fit_bodies"]
