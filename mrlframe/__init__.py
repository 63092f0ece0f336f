"""Residual life: given that a unit or a system has lasted to age t, how much life is left, and what to do about it.

What this module, `mrlframe.plugin`, `mrlframe.testing` and `mrlframe.report` export is public. The rest is not.
Each layer lists its public names once, in its own ``__all__``.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from mrlframe.ageing import *
    from mrlframe.decisions import *
    from mrlframe.errors import *
    from mrlframe.estimation import *
    from mrlframe.io import *
    from mrlframe.lifetime import *
    from mrlframe.lifetime.transforms.mixture import mixture as mixture
    from mrlframe.protocol import LifeDistribution as LifeDistribution
    from mrlframe.registry import *
    from mrlframe.systems import *
else:
    _LAYERS = ("errors", "lifetime", "registry", "systems", "ageing", "decisions", "estimation", "io")
    _SINGLES = {"LifeDistribution": "protocol", "mixture": "lifetime.transforms.mixture"}
    _MODULES = ("plugin", "report", "testing")

    def __getattr__(name: str) -> object:
        """Load each layer on first use: together they would double the time to a first MRL."""
        layers = (importlib.import_module(f"{__name__}.{layer}") for layer in _LAYERS)
        if name == "__all__":
            return sorted([*_SINGLES, *(each for layer in layers for each in layer.__all__)])
        if name in _MODULES or name in _LAYERS:
            return importlib.import_module(f"{__name__}.{name}")
        if name in _SINGLES:
            return getattr(importlib.import_module(f"{__name__}.{_SINGLES[name]}"), name)
        # Python asks for a submodule here before it imports one, and that must not load the layers above it.
        if name.isidentifier() and not name.startswith("_") and not importlib.util.find_spec(f"{__name__}.{name}"):
            for layer in layers:
                if name in layer.__all__:
                    return globals().setdefault(name, getattr(layer, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), *_MODULES]
