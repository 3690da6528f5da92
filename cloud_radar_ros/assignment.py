"""SciPy's `linear_sum_assignment` without the rest of `scipy.optimize`, which would cost a node 20 MB and 0.3 s."""

from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING

import scipy

__all__ = ["linear_sum_assignment"]

# It is a compiled module that needs only NumPy. Its name is private, so the public way remains for other releases.
_spec = PathFinder.find_spec("scipy.optimize._lsap", [str(Path(scipy.__file__).with_name("optimize"))])
if TYPE_CHECKING or not (_spec and _spec.loader):
    from scipy.optimize import linear_sum_assignment
else:
    _spec.loader.exec_module(_module := module_from_spec(_spec))
    linear_sum_assignment = _module.linear_sum_assignment
