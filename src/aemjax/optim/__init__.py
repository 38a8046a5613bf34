"""Least squares that knows no geophysics."""

from aemjax.optim.norms import blocky, robust, sharp

__all__ = ["blocky", "robust", "sharp"]
