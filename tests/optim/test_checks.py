import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aemjax
from aemjax.optim import check_jacobian

AT = {"a": [0.3, 1.5, 0.0], "b": 2.0}


def planted(error):
    @jax.custom_jvp
    def sine(x):
        return jnp.sin(x)

    sine.defjvp(lambda x, dx: (jnp.sin(x[0]), (1 + error) * jnp.cos(x[0]) * dx[0]))
    return lambda given: jnp.exp(given["a"]) * sine(given["b"])


def test_a_right_derivative_passes_every_test():
    check = check_jacobian(planted(0), AT)
    assert check
    assert set(check.errors) == {"forward", "central", "complex-step"}
    assert check.errors["complex-step"][-1].max() < 1e-14
    assert check.taylor_order == pytest.approx(2, abs=0.1)
    assert check.adjoint_error < 1e-14
    assert len(check.plot().axes) == 3


def test_a_derivative_wrong_by_a_thousandth_is_caught_and_named():
    check = check_jacobian(planted(1e-3), AT)
    assert not check
    assert [name for name, error in check.parameter_errors.items() if error > 1e-6] == ["b"]
    assert check.taylor_order == pytest.approx(1, abs=0.1)
    assert "FAILED" in str(check)


def test_a_wrong_reverse_rule_is_caught():
    square = jax.custom_vjp(lambda x: x**2)
    square.defvjp(lambda x: (x**2, x), lambda x, slope: (x * slope,))
    assert not check_jacobian(square, np.array([1.0, 2.0]))


def test_a_jacobian_that_forgets_the_logarithm_is_caught():
    at = np.array([2.0, 3.0])
    assert check_jacobian(lambda x: 10**x, at, jacobian=lambda x: jnp.diag(10**x * np.log(10)))
    assert not check_jacobian(lambda x: 10**x, at, jacobian=lambda x: jnp.diag(10**x))


def test_linear_and_non_analytic_functions_pass_without_complex_steps_where_those_mislead():
    assert check_jacobian(lambda x: 3 * x, np.ones(300))
    check = check_jacobian(jnp.abs, np.array([-2.0, 1.0]))
    assert check
    assert "complex-step" not in check.errors


def test_nan_is_refused_and_a_nan_derivative_fails():
    with pytest.raises(aemjax.InputError, match="NaN"):
        check_jacobian(jnp.log, -1.0)
    assert not check_jacobian(lambda x: jnp.sqrt((x**2).sum()), np.zeros(2))
