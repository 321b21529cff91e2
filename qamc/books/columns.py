"""The headers of a book, as desks and brokers write them."""

from __future__ import annotations

from dataclasses import replace

from qamc.files.headers import Column, Vocabulary
from qamc.finance.kinds import BASES, own_terms
from qamc.parts.kinds import Kinds


def _column(aliases: str = "", kind: str = "amount", *, required: bool = False) -> Column:
    return Column(tuple(filter(None, aliases.split(", "))), required, kind)


TERMS = {
    "strike": _column("strike price, exercise price, k, delivery price", "level"),
    "spot": _column("spot price, underlying price, underlying last, und price, stock price, s, s0"),
    "rate": _column("interest rate, risk free rate, risk free, rfr, r, discount rate", "fraction"),
    "volatility": _column(
        "vol, implied vol, implied volatility, impl vol, imp vol, iv, sigma", "fraction"
    ),
    "dividend": _column("dividend yield, div, div yield, div yld, dividend rate, q", "fraction"),
    "cash_dividends": _column(
        "cash dividend, cash divs, discrete dividends, dividend schedule", "list"
    ),
    "dates": _column("fixings, observations"),
    "barrier": _column("barrier level", "level"),
    "rebate": _column("rebate amount", "level"),
    "monitoring": _column("barrier monitoring", "text"),
    "initial": _column(
        "initial level, initial levels, initial price, initial fixing, initial spot, strike fixing",
        "list",
    ),
    "past_fixings": _column("past fixing, fixings made, historical fixings, past prices", "list"),
    "knock": _column("barrier type", "text"),
    "average": _column("averaging", "text"),
    **dict.fromkeys(("target", "loss_level", "long_run_mean"), _column(kind="level")),
    **dict.fromkeys(("call_dates", "call_every", "gearing"), _column()),
    **dict.fromkeys(("elasticity", "reversion", "jump_rate"), _column()),
    "bond_maturity": _column(kind="time"),
    **dict.fromkeys(
        ("floor", "cap", "coupon", "call_level", "vol_of_vol"),
        _column(kind="fraction"),
    ),
    **dict.fromkeys(("variance", "long_run_variance"), _column(kind="fraction")),
    **dict.fromkeys(("global_floor", "jump_mean", "jump_deviation"), _column(kind="fraction")),
    **dict.fromkeys(("include_spot", "combine"), _column(kind="text")),
    **dict.fromkeys(
        ("strikes", "times", "spots", "volatilities", "dividends", "weights", "correlation"),
        _column(kind="list"),
    ),
}
"""The fields of the contracts and models, under their own names."""

BOOK = Vocabulary(
    {
        "id": _column("trade id, trade?, ref?, reference?, trade ref, deal id, trade no", "text"),
        "payoff": _column(
            "type?, option type, opt type, call/put, put/call, call or put, put or call, c/p, p/c, "
            "cp flag, put/call flag, call/put flag, right?, option right, product?, instrument?",
            "text",
            required=True,
        ),
        "maturity": _column(
            "expiry, expiration, expiry date, expiration date, exp date, maturity date, tenor, "
            "term, t, ttm, time to maturity, time to expiry, years:years, years to expiry:years, "
            "years to maturity:years, days:days, dte:days, days to expiry:days, "
            "days to expiration:days, days to maturity:days",
            "time",
            required=True,
        ),
        "quantity": _column("qty, position?, pos?, contracts?, lots?, units?", required=True),
        "multiplier": _column("mult, contract size, contract multiplier, lot size, point value"),
        "conversion": _column(),
        "currency": _column("ccy, cur, curr", "text"),
        "side": _column(
            "direction, buy/sell, buy or sell, long or short, b/s, long/short, l/s, action?", "text"
        ),
        "style": _column("exercise, exercise style, exercise type, option style, a/e", "text"),
        "underlying": _column("underlying symbol, underlier, ticker?, symbol?, asset?", "text"),
        "as_of": _column("as of date, valuation date, pricing date", "text"),
        "expiry_time": _column("expiration time, exp time", "text"),
        "as_of_time": _column("valuation time, pricing time", "text"),
        "model": _column(kind="text"),
        **TERMS,
    },
    harmless=(
        *("index", "row", "account", "account id", "account number", "order id", "trade date"),
        *("book", "desk", "trader", "strategy", "broker", "counterparty", "exchange", "isin"),
        *("cusip", "description", "comment", "comments", "note", "notes", "bid", "ask", "mid"),
        *("last", "last price", "mark", "price", "option price", "market price", "trade price"),
        *("premium", "cost basis", "market value", "mtm", "pv", "p&l", "pnl", "commission"),
        *("fees", "volume", "open interest", "delta", "gamma", "vega", "theta", "rho"),
        *("level of detail", "data discriminator", "open date", "open date time"),
    ),
    usual=("strike", "spot", "volatility"),
)


def own_columns(kinds: Kinds) -> dict[str, Column]:
    """A column for each term of the user's own contracts and models that qamc has none for."""
    return {
        name: _column(
            kind={"number": "fraction", "count": "amount", "list": "list"}.get(shape, "text")
        )
        for group in BASES
        for kind in kinds.own(group).values()
        for name, shape in own_terms(kind).items()
        if name not in BOOK.columns
    }


def vocabulary(kinds: Kinds) -> Vocabulary:
    own = own_columns(kinds)
    return replace(BOOK, columns={**BOOK.columns, **own}) if own else BOOK
