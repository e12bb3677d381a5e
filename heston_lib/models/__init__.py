"""Parameters and characteristic functions."""

from heston_lib.models._double import DoubleHeston
from heston_lib.models._heston import Heston
from heston_lib.models._model import Model
from heston_lib.models._piecewise import PiecewiseHeston

__all__ = ["DoubleHeston", "Heston", "Model", "PiecewiseHeston"]

# The models that can be fitted and saved, by the name under which they are stored.
_FAMILIES: dict[str, type[Model]] = {
    family.__name__: family for family in (Heston, DoubleHeston, PiecewiseHeston)
}
