"""Market quotes, and reading them from the files that people really have."""

from heston_lib.quotes._quotes import Quotes
from heston_lib.quotes._read import read_quotes

__all__ = ["Quotes", "read_quotes"]
