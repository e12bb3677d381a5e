"""What a column's name says that it holds."""

import re
from typing import NamedTuple

# Names without case, spaces or punctuation. Within a role, an earlier name is preferred.
SYNONYMS = {
    "strike": "strike strikeprice strikes exerciseprice strikepx k",
    "bid": "bid bestbid bidprice bidpx bid1545 bideod",
    "ask": "ask bestask bestoffer offer askprice offerprice askpx ask1545 askeod",
    "price": (
        "mid midpoint midprice price optionprice mark markprice premium settle settlement "
        "settleprice settlementprice marketprice"
    ),
    "implied_vol": (
        "impliedvol impliedvolatility implvolatility iv impvol implvol ivol markiv midiv "
        "volatility sigma"
    ),
    "last": "last lastprice lastsale ltp lasttrade lasttradedprice close closeprice",
    "vol": "vol",  # a volatility only if nothing else is quoted, since it often means volume
    "kind": "kind type optiontype cpflag callput putcall cp pc right optiontyp opttype",
    "symbol": "contractsymbol optionsymbol symbol contract contractname option",
    "expiry": (
        "expiry expirydate expiration expirationdate exdate expdate expirydt expiredate "
        "expires maturitydate exp"
    ),
    "days": "days dte daystoexpiry daystoexpiration daystomaturity maturitydays",
    "years": "years yearstoexpiry yearstomaturity maturityyears yearfraction",
    "time": "maturity timetomaturity timetoexpiry timetoexpiration ttm tte tau t tenor term",
    "date": (
        "date quotedate valuationdate valuedate asof asofdate datadate pricingdate tradedate "
        "quotedatetime"
    ),
    "spot": (
        "spot spotprice underlyingprice underlyinglast underlyingvalue stockprice indexlevel "
        "underlyingclose s0"
    ),
    "ticker": "ticker secid underlyingsymbol underlying",
}
_ROLES = {
    name: (role, rank)
    for role, names in SYNONYMS.items()
    for rank, name in enumerate(names.split())
}
VALUE_ROLES = ("bid", "ask", "price", "implied_vol", "last", "vol")
KINDS = {
    "c": "call",
    "call": "call",
    "calls": "call",
    "ce": "call",
    "p": "put",
    "put": "put",
    "puts": "put",
    "pe": "put",
}


class Heading(NamedTuple):
    role: str
    rank: int
    kind: str  # "call" or "put" if the name says so, as in "Put Bid"
    percent: bool


def words(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def heading(text: str) -> Heading | None:
    # pandas turns a repeated "Bid" into "Bid.1".
    text = re.sub(r"\.\d$", "", text[:80])
    percent = "%" in text or bool({"pct", "percent"} & set(words(text)))
    # "Maturity (days)" means its whole name, and "Strike (USD)" only the part before the bracket.
    for name in (text, re.sub(r"(?<=.)[(\[].*", "", text)):
        parts = [word for word in words(name) if word not in ("pct", "percent")]
        if (whole := "".join(parts)) in _ROLES:
            unit = (
                {"days", "years"} & set(words(text))
                if _ROLES[whole][0] in ("time", "expiry")
                else set()
            )
            return Heading(*(_ROLES[unit.pop()] if unit else _ROLES[whole]), "", percent)
        if whole in ("call", "calls", "put", "puts"):  # a column of prices, or of symbols
            return Heading("side", 0, KINDS[whole], percent)
        for side, rest in ((parts[:1], parts[1:]), (parts[-1:], parts[:-1])):
            role, rank = _ROLES.get("".join(rest), ("", 0))
            if role in (*VALUE_ROLES, "symbol") and side[0] in KINDS:
                return Heading(role, rank, KINDS[side[0]], percent)
    return None
