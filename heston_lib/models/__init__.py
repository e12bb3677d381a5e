"""Parameters and characteristic functions."""

from heston_lib.models._heston import Heston
from heston_lib.models._model import Model

__all__ = ["Heston", "Model"]
