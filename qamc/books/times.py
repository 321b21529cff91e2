"""A book's times: years, tenors, and dates with or without a time of day."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from qamc.books.payments import pairs
from qamc.files.dates import orders_in, read_clock, read_date, read_tenor
from qamc.files.delimited import column_of
from qamc.files.sheets import Row, Sheet

_YEARS_WARNED, _YEARS_REFUSED, _LONGEST = 10, 30, 100
"""The first two are for a maturity with no unit, which may be in days."""
_YEAR = timedelta(days=365)
_CLOCKS = {"maturity": "expiry_time", "as_of": "as_of_time"}
"""The columns that may hold a date's time of day."""


@dataclass
class Calendar:
    """Reads times in years. It remembers those that it has met, for speed."""

    as_of: date | None
    order: str | None
    warnings: dict[str, str] = field(default_factory=dict)
    """The first of each kind."""
    _known: dict[tuple[str, ...], float] = field(default_factory=dict)

    @classmethod
    def of(cls, sheet: Sheet, as_of: date | None, order: str | None) -> Calendar:
        names = ("maturity", "bond_maturity", "as_of")
        dated = (sheet.places[name] for name in names if name in sheet.places)
        cells = {cell for place in dated for cell in column_of(sheet.lines, place)}
        if "cash_dividends" in sheet.places:
            for cell in set(column_of(sheet.lines, sheet.places["cash_dividends"])):
                with suppress(ValueError):
                    cells |= {when for when, _ in pairs(cell)}
        return cls(as_of, order or min(orders_in(cells), default=None))

    def years(self, row: Row, column: str) -> float:
        key = column, row[column], row["as_of"], row["expiry_time"], row["as_of_time"]
        if key not in self._known:
            years = read_tenor(row[column])
            if years is None and (expiry := self._moment(row, column)) is not None:
                years = self._until(row, column, expiry)
            elif row[_CLOCKS.get(column, "")]:
                raise row.error(column, "is not a date, and so has no time of day: clear that")
            elif years is None:
                years = self._counted(row, column)
            if years > _LONGEST:
                raise row.error(column, f"is over {_LONGEST} years away")
            self._known[key] = years
        return self._known[key]

    def payments(self, row: Row, column: str) -> tuple[tuple[float, float], ...]:
        """(years, amount) of each that is still to come."""
        if row[column] == "0":
            return ()
        if "%" in row[column] or row.sheet.heading(column).per_one != 1:
            raise row.error(column, "must be amounts of cash: a yield goes in the column dividend")
        try:
            texts = pairs(row[column])
        except ValueError as error:
            raise row.error(column, str(error)) from None
        found = ((self._due(row, column, at), row.number(column, part=cash)) for at, cash in texts)
        return tuple((years, cash) for years, cash in found if years is not None)

    def _due(self, row: Row, column: str, text: str) -> float | None:
        """None for an ex-date that has come, since the spot is already without that dividend; and
        for one after expiry, since a share's whole schedule often stands beside each option."""
        if (years := read_tenor(text)) is not None:
            return years
        if (day := self._moment(row, column, text)) is None:
            if (years := row.number(column, part=text)) > _YEARS_WARNED:
                doubt = f"has a time of {years:g} years: write {years:g}D for days, or {years:g}Y"
                raise row.error(column, doubt)
            return years
        today = self._today(row, column)
        if (left := _day(day) - _day(today)) <= timedelta():
            doubt = f"has an ex-date by {_day(today)}, which is left out: the spot is without it"
            self._warn("paid", row, column, doubt)
            return None
        # A price drops at the open, which is before an expiry at any hour of that day.
        expiry, maturity = self._moment(row, "maturity"), self.years(row, "maturity")
        if expiry is not None and _day(expiry) == _day(day):
            return maturity
        return left / _YEAR if left / _YEAR <= maturity + 1e-9 else None

    def _counted(self, row: Row, column: str) -> float:
        years = row.number(column)
        if years < 0:
            raise row.error(column, "cannot be negative")
        if years > _YEARS_WARNED and not row.sheet.heading(column).unit:
            doubt = (
                f"would be {years:g} years: if it is in days, write {years:g}D, or head the column "
                f"'{column} (days)'. If it is right, write {years:g}Y, or head it '{column} "
                "(years)'"
            )
            if years > _YEARS_REFUSED:
                raise row.error(column, doubt)
            self._warn(column, row, column, doubt.replace("would be", "is read as"))
        return years

    def _until(self, row: Row, column: str, expiry: date) -> float:
        """Actual/365: to the second if both ends have a time of day, and otherwise in days."""
        today = self._today(row, column)
        if isinstance(expiry, datetime) and isinstance(today, datetime):
            if (expiry.tzinfo is None) != (today.tzinfo is None):
                doubt = f"counts from {today}, and only one has a time zone: both are taken in it"
                self._warn("zone", row, column, doubt)
                expiry, today = expiry.replace(tzinfo=None), today.replace(tzinfo=None)
            left = expiry - today
        else:
            left = _day(expiry) - _day(today)
            if left >= timedelta() and (_has_clock(expiry) or _has_clock(today)):
                remedy = (
                    f"say what time it is, as in --as-of '{today} 09:30'"
                    if isinstance(expiry, datetime)
                    else f"say what time it expires, as in '{expiry} 16:00'"
                )
                if not left:
                    raise row.error(
                        column, f"is today, and its price depends on the hour: {remedy}"
                    )
                doubt = f"is counted in whole days, as only one end has a time of day: {remedy}"
                self._warn("clock", row, column, doubt)
        if left < timedelta():
            raise row.error(column, f"is before {today}, so the trade has expired: remove it")
        if not left:
            self._warn("today", row, column, "is today, so its maturity is 0: it has no time value")
        return left / _YEAR

    def _today(self, row: Row, column: str) -> date:
        own, given = self._moment(row, "as_of"), self.as_of
        if row["as_of"] and own is None:
            raise row.error("as_of", "is not a date")
        if own and given:
            both_timed = _has_clock(own) and _has_clock(given)
            if own != given if both_timed else _day(own) != _day(given):
                raise row.error("as_of", "is not --as-of")
        today = given if own is None or (given and _has_clock(given)) else own
        if today is None:
            raise row.error(column, "is a date: say when it counts from, as in --as-of 2026-12-18")
        return self._timed(row, "as_of", today) if today is not own else today

    def _moment(self, row: Row, column: str, part: str | None = None) -> date | None:
        try:
            day = read_date(row[column] if part is None else part, self.order)
        except ValueError as error:
            raise row.error(column, str(error)) from None
        return day and self._timed(row, column, day)

    def _timed(self, row: Row, column: str, day: date) -> date:
        """With the time of day from its own column, if there is one."""
        if not row[name := _CLOCKS.get(column, "")]:
            return day
        try:
            since_midnight, zone = read_clock(row[name])
        except ValueError as error:
            raise row.error(name, str(error)) from None
        moment = datetime.combine(_day(day), time(), zone) + since_midnight
        if _has_clock(day) and day != moment:
            raise row.error(name, f"is not the time in {day}")
        return moment

    def _warn(self, kind: str, row: Row, column: str, doubt: str) -> None:
        self.warnings.setdefault(kind, str(row.error(column, doubt)))


def _day(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def _has_clock(moment: date) -> bool:
    """Programs write midnight after a date that has no time."""
    return isinstance(moment, datetime) and moment.time() != time()
