"""The result of a calibration."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from heston_lib import plotting
from heston_lib.calibration import _storage
from heston_lib.fourier._price import price
from heston_lib.models import Model, PiecewiseHeston
from heston_lib.quotes import Quotes
from heston_lib.volatility._smile import implied_vol

_MAX_PANELS = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit:
    """A fitted model, and how well it fits.

    Attributes
    ----------
    model : Model
    quotes : Quotes
    loss : str
    loss_value : float
        Without the penalties for `prior` and `feller`.
    converged : bool
    evaluations : int
        How many times the optimiser priced the quotes.
    standard_errors : dict
        For each free parameter. They assume independent errors, which a misfit is not, so take
        them as a floor.
    warnings : tuple of str
        Parameters on a bound or not identified, and a search that did not converge.
    """

    model: Model
    quotes: Quotes
    loss: str
    loss_value: float
    converged: bool
    evaluations: int
    standard_errors: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, float]:
        return self.model._values()

    @property
    def feller_ratio(self) -> float:
        """2 kappa theta / sigma^2, at its smallest if the model has several."""
        return self.model._feller_ratio()

    @cached_property
    def frame(self) -> Any:
        """The quotes, with `model_price`, `model_vol`, and its `error` against the market."""
        frame = self.quotes.frame
        inputs = self.model, self.quotes.market, frame.strike, frame.maturity
        vols = implied_vol(*inputs)
        return frame.assign(
            model_price=price(*inputs, frame.kind), model_vol=vols, error=vols - frame.implied_vol
        )

    @property
    def iv_rmse(self) -> float:
        """The root mean square error in implied volatility, unweighted, as a decimal."""
        return _rmse(self.frame)

    @property
    def inside_spread(self) -> float | None:
        """The share of quotes priced between bid and ask, or None if they have neither."""
        return _inside(self.frame)

    @property
    def by_expiry(self) -> Any:
        """A DataFrame by maturity: quotes, iv_rmse, mean and largest error, and inside_spread."""
        import pandas as pd

        rows = {
            years: (
                len(part),
                _rmse(part),
                part.error.mean(),
                part.error.abs().max(),
                _inside(part),
            )
            for years, part in self.frame.groupby("maturity")
        }
        columns = ["quotes", "iv_rmse", "mean_error", "max_error", "inside_spread"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("maturity")

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"<Fit: {type(self.model).__name__}({values}), iv_rmse {self.iv_rmse:.3g}>"

    def summary(self) -> str:
        """The parameters, the errors by expiry, the warnings, and what became of the quotes."""
        lines = [f"{type(self.model).__name__} fit", "", f"{'':8}{'value':>10}{'std error':>12}"]
        for name, value in self.parameters.items():
            error = self.standard_errors.get(name)
            lines.append(
                f"{name:8}{value:10.4g}{'fixed' if error is None else format(error, '.2g'):>12}"
            )
        if isinstance(self.model, PiecewiseHeston):
            ends = ", ".join(f"{365 * end:.4g}" for end in self.model.times)
            lines += ["", f"Periods end after {ends} days"]
        lines += [
            "",
            f"Feller ratio: {self.feller_ratio:.3g}",
            f"Implied volatility RMSE: {100 * self.iv_rmse:.3f} points",
        ]
        if (inside := self.inside_spread) is not None:
            lines.append(f"Inside bid and ask: {inside:.0%}")
        lines += [
            "",
            f"{'days':>8}{'quotes':>8}{'RMSE':>8}{'mean':>8}{'largest':>9}  (points of volatility)",
        ]
        for years, count, rmse, mean, largest, _ in self.by_expiry.itertuples():
            errors = f"{100 * rmse:8.2f}{100 * mean:z8.2f}{100 * largest:9.2f}"
            lines.append(f"{365 * years:8.4g}{count:8}{errors}")
        lines += ["", self.quotes.summary()]
        return "\n".join(lines + [f"Warning: {text}" for text in self.warnings])

    def plot(self) -> Any:
        """Draw market against model, a panel an expiry, and return the figure.

        Of more than twelve expiries, twelve are spread evenly and the title says so.
        """
        smiles = list(self.frame.groupby("maturity"))
        chosen = np.linspace(0, len(smiles) - 1, min(len(smiles), _MAX_PANELS)).round().astype(int)
        columns = 3 if len(chosen) > 4 else min(len(chosen), 2)
        axes = plotting.panels(math.ceil(len(chosen) / columns), columns)
        for ax, index in zip(axes, chosen, strict=False):
            years, smile = smiles[index]
            strikes = np.linspace(smile.strike.min(), smile.strike.max(), 100)
            ax.plot(smile.strike, 100 * smile.implied_vol, "k.", ms=4, label="market")
            curve = {"model": 100 * implied_vol(self.model, self.quotes.market, strikes, years)}
            plotting.lines(
                strikes,
                curve,
                xlabel="strike",
                ylabel="implied volatility (%)",
                title=f"{365 * years:.4g} days",
                ax=ax,
            )
        for ax in axes[len(chosen) :]:
            ax.remove()
        if len(chosen) < len(smiles):
            axes[0].figure.suptitle(f"{len(chosen)} of {len(smiles)} expiries")
        return axes[0].figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit, quotes included, as JSON. A failure leaves any old file intact."""
        _storage.write(path, self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a fit that `save` wrote."""
        return cls(**_storage.read(path))


def _rmse(frame: Any) -> float:
    return float(np.sqrt(np.mean(frame.error**2)))


def _inside(frame: Any) -> float | None:
    quoted = frame.dropna(subset="bid")
    return float(quoted.model_price.between(quoted.bid, quoted.ask).mean()) if len(quoted) else None
