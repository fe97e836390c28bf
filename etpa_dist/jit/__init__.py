"""How kernels are compiled and cached."""

from etpa_dist.jit.clock import watch_compilation
from etpa_dist.jit.decorators import inlined, inner, kernel
from etpa_dist.jit.reference import by_reference, referrer

__all__ = ["by_reference", "inlined", "inner", "kernel", "referrer", "watch_compilation"]
