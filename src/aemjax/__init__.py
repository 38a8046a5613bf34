"""Differentiable inversion of airborne electromagnetic and magnetic surveys."""
