"""ELF/VLF fields from the ground to satellite height, differentiable in JAX.

The names in `__all__` are the public interface, and `__init__.pyi` lists them. Submodules are private and may
change. Importing the package turns on JAX's 64-bit mode.
"""

import jax as _jax
import lazy_loader as _lazy_loader

# First, since it notes which source files the package is being loaded from.
from jaxiono.cache import programs as _programs  # noqa: F401

_jax.config.update("jax_enable_x64", True)
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
