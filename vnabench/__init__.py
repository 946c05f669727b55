"""Automated microwave measurements, from the bench to an S matrix with its uncertainty."""

import lazy_loader

from vnabench import errors as errors

# The public names are in __init__.pyi, and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
