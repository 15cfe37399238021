"""pigcore's log-densities and log-tails as JAX functions, for `jit`, `grad` and `vmap` on a CPU.

Each takes ``(x, mu, lam)`` or ``(x, theta1, theta2)``, which broadcast. They have first derivatives
only. Importing this module turns on JAX's double precision, and compiles pigcore_ffi.cpp with the
C++ compiler that ``CXX`` names.
"""

import ctypes
import os
import subprocess
import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp

import pigcore

jax.config.update("jax_enable_x64", True)


def _build():
    source = Path(__file__).with_name("pigcore_ffi.cpp")
    flags = "-std=c++17", "-O2", "-shared", "-fPIC", "-isystem", jax.ffi.include_dir()
    paths = f"-I{pigcore.get_include()}", f"-L{pigcore.get_library_dir()}"
    with tempfile.TemporaryDirectory() as folder:
        compiler, target = os.environ.get("CXX", "c++"), f"{folder}/pigcore_ffi.so"
        subprocess.run([compiler, *flags, *paths, source, "-lpigcore", "-o", target], check=True)
        return ctypes.CDLL(target)


_LIBRARY = _build()


def _kernel(name, n_outputs):
    """A call of one handler, on arrays of one shape. It returns a list of arrays."""
    target = f"pigcore_{name}"
    jax.ffi.register_ffi_target(target, jax.ffi.pycapsule(_LIBRARY[name]), platform="cpu")

    def call(*arguments):
        outputs = [jax.ShapeDtypeStruct(arguments[0].shape, jnp.float64)] * n_outputs
        return jax.ffi.ffi_call(target, outputs, vmap_method="broadcast_all")(*arguments)

    return call


def _differentiable(name):
    """A function whose derivatives come from pigcore's own kernel for them."""
    value, gradient = _kernel(name, 1), _kernel(f"{name}_grad", 3)

    @jax.custom_jvp
    def function(x, first, second):
        return value(x, first, second)[0]

    @function.defjvp
    def with_tangent(arguments, tangents):
        found = function(*arguments)
        # A slope of NaN would spread through `jnp.where`, from the rows that it leaves out too.
        slopes = (jnp.where(found == -jnp.inf, 0, slope) for slope in gradient(*arguments))
        return found, sum(slope * tangent for slope, tangent in zip(slopes, tangents, strict=True))

    def broadcasting(x, first, second):
        return function(*jnp.broadcast_arrays(*(jnp.asarray(v, float) for v in (x, first, second))))

    return broadcasting


ig_logpdf = _differentiable("ig_logpdf")
ig_logcdf = _differentiable("ig_logcdf")
ig_logsf = _differentiable("ig_logsf")
pig_logpdf = _differentiable("pig_logpdf")
pig_logcdf = _differentiable("pig_logcdf")
pig_logsf = _differentiable("pig_logsf")
