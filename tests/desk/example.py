"""The first example of FINCAD's reference."""

from heston_lib import book, desk

SMILE = book.quotes("desk_example_smile").assign(days=lambda frame: frame.days / 365)
TODAY = desk.Snapshot(spot=1250, rate=0.05, dividend=0.02)
RANGES = {
    "initial": (0.1, 0.5),
    "long_term": (0.1, 0.5),
    "kappa": (0, 3),
    "sigma": (0, 1),
    "rho": (-1, 0),
}
