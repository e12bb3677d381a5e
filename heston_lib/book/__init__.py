"""What the chapters use to set their numbers beside the printed ones."""

from heston_lib.book._comparison import Comparison, compare
from heston_lib.book._data import printed, published_laguerre_rule, quotes
from heston_lib.book._verdicts import Explained, Quoted, Refit, Simulated, Substitute

__all__ = [
    "Comparison",
    "Explained",
    "Quoted",
    "Refit",
    "Simulated",
    "Substitute",
    "compare",
    "printed",
    "published_laguerre_rule",
    "quotes",
]
