"""The inputs and state of some solves, kept on an accelerator from their first iteration to their last."""

from typing import Any

import jax
import numpy as np

from aemjax.executor.kernel import Kernel
from aemjax.optim.optimiser import State


class Resident:
    """`state` is on the host, `[row, ...]`. Only its flags are up to date, until `fetch`."""

    def __init__(self, kernel: Kernel, inputs: list[np.ndarray], state: State, device: Any) -> None:
        self.device, self._kernel, self._on_host = device, kernel, state
        with kernel.precision():
            self._inputs, self._state = jax.device_put((inputs, state), device, may_alias=False)

    def advance(self, rows: np.ndarray) -> None:
        """One round of these rows, which are regrouped into chunks on the device."""
        size, beyond = self._kernel.size, len(self._on_host.outcome)
        with self._kernel.precision():
            for first in range(0, len(rows), size):
                some = rows[first : first + size].astype(np.int32)
                chunk = _take(jax.tree.leaves((self._inputs, self._state)), np.resize(some, size))
                places = np.pad(some, (0, size - len(some)), constant_values=beyond)
                self._state = _put(self._state, places, self._kernel.on_device(chunk, self.device))
        flags = jax.device_get((self._state.outcome, self._state.iteration))
        self._on_host.outcome[...], self._on_host.iteration[...] = flags

    def fetch(self) -> None:
        jax.tree.map(np.copyto, self._on_host, jax.device_get(self._state))


@jax.jit
def _take(arrays: list[jax.Array], rows: jax.Array) -> list[jax.Array]:
    return [array[rows] for array in arrays]


@jax.jit
def _put(state: State, rows: jax.Array, part: State) -> State:
    return jax.tree.map(lambda whole, new: whole.at[rows].set(new, mode="drop"), state, part)
