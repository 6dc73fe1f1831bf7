"""Shorten the command's start. This changes the whole process, so the library never does it."""

import gc
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from hybrid.parallel.child import ONE_THREAD

# SciPy, Pyomo and DEAP import these, and a solve never calls on them.
_RARELY_USED = ("numpy.f2py", "numpy.testing", "numpy.polynomial", "moocore")


def import_quickly(*modules: str) -> None:
    """Import the solvers' libraries, and then these modules, in under half the usual time."""
    gc.disable()  # importing makes many objects and little garbage
    try:
        for name, value in ONE_THREAD.items():  # or BLAS would start threads that stay unused
            os.environ.setdefault(name, value)
        import_module("numpy")
        for name in _RARELY_USED:
            if name not in sys.modules and find_spec(name):
                _Deferred(name).stand_in()
        import_module("pyomo.common.dependencies")
        # Pyomo hooks the import of SciPy and Matplotlib to load scipy.stats and pyplot as well.
        # Without the hook, it loads them if it comes to need them.
        sys.meta_path[:] = [
            finder for finder in sys.meta_path if not type(finder).__module__.startswith("pyomo.")
        ]
        for module in modules:
            import_module(module)
        gc.freeze()
    finally:
        gc.enable()


class _Deferred(ModuleType):
    """A module that is imported at its first use. `LazyLoader` takes a second `import` for one."""

    def stand_in(self) -> None:
        sys.modules[self.__name__] = self
        package, _, name = self.__name__.rpartition(".")
        if package:
            setattr(sys.modules[package], name, self)

    def __getattr__(self, name: str) -> object:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)
