"""Least squares that knows no geophysics."""

from aemjax.optim.checks import JacobianCheck, check_jacobian
from aemjax.optim.norms import blocky, robust, sharp

__all__ = ["JacobianCheck", "blocky", "check_jacobian", "robust", "sharp"]
