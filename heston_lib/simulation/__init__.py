"""What `hl.simulate` and `hl.monte_carlo` return. `SCHEMES` is the tuple of the schemes' names."""

from heston_lib.simulation._monte_carlo import Estimate
from heston_lib.simulation._schemes import BY_NAME as _BY_NAME
from heston_lib.simulation._simulate import Paths

SCHEMES = tuple(_BY_NAME)

__all__ = ["SCHEMES", "Estimate", "Paths"]
