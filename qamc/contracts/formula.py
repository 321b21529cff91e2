"""Typed formulas: parsed from a whitelist into sympy, and evaluated on arrays.

The text is never run. Python's parser makes a syntax tree, and only the nodes named here are
turned into sympy objects. `sympify` and `lambdify` both execute code, so neither is used.
"""

from __future__ import annotations

import ast
import math
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy

from qamc.errors import InputError

S = sympy.Symbol("S")
MAX_LENGTH, MAX_NESTING, MAX_EXPONENT = 500, 20, 10

_FUNCTIONS = {
    "max": sympy.Max,
    "min": sympy.Min,
    "abs": sympy.Abs,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.Pow,
}
_NUMPY: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *terms: math.prod(terms),
    sympy.Max: lambda *terms: reduce(np.maximum, terms),
    sympy.Min: lambda *terms: reduce(np.minimum, terms),
    sympy.Pow: np.power,
    sympy.Abs: np.abs,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.Heaviside: np.heaviside,
}
_ALLOWED = f"S, numbers, + - * / ^, < <= > >= and {', '.join(_FUNCTIONS)}"


def parse(text: str) -> sympy.Expr:
    """The formula as sympy, unsimplified. Anything outside the whitelist is an InputError."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"--payoff is longer than {MAX_LENGTH} characters: shorten it")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(
                " ".join(text.replace("^", "**").replace("−", "-").split()), mode="eval"
            )
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"--payoff {text!r} is not a formula: it may use {_ALLOWED}") from None
    return _convert(tree.body, depth=0)


def evaluate(expression: sympy.Expr, prices: np.ndarray) -> np.ndarray:
    if expression == S:
        return prices
    if expression.is_Number:
        return np.full_like(prices, float(expression))
    with np.errstate(all="ignore"):
        return _NUMPY[expression.func](*(evaluate(part, prices) for part in expression.args))


def switches(expression: sympy.Expr) -> list[sympy.Expr]:
    """Expressions whose zeros include all the formula's kinks, jumps and poles."""
    found = []
    for node in sympy.preorder_traversal(expression):
        if node.func in (sympy.Abs, sympy.Heaviside) or is_singular(node):
            found.append(node.args[0])
        elif node.func in (sympy.Max, sympy.Min):
            found += [_minus(a, b) for i, a in enumerate(node.args) for b in node.args[:i]]
    return [switch for switch in dict.fromkeys(found) if not switch.is_Number]


def is_singular(node: sympy.Expr) -> bool:
    """Whether it is a logarithm, a root or a reciprocal, none of which is smooth at 0."""
    is_power = node.func is sympy.Pow
    return node.func is sympy.log or (
        is_power and (node.args[1] < 0 or float(node.args[1]) % 1 > 0)
    )


def degree(expression: sympy.Expr) -> float:
    """How many times S is multiplied, between kinks and jumps; infinite with a power or a log."""
    if expression.is_Atom or expression.func is sympy.Heaviside:
        return float(expression == S)
    if expression.func in (sympy.Pow, sympy.exp, sympy.log):
        return math.inf
    degrees = [degree(part) for part in expression.args]
    return sum(degrees) if expression.func is sympy.Mul else max(degrees)


def _convert(node: ast.expr, depth: int) -> sympy.Expr:
    if depth > MAX_NESTING:
        raise InputError(f"--payoff is nested more than {MAX_NESTING} deep: flatten it")

    def inner(child: ast.expr) -> sympy.Expr:
        return _convert(child, depth + 1)

    match node:
        case ast.Name(id="S" | "s"):
            return S
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return _number(number)
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(node.operand)
        case ast.UnaryOp(op=ast.USub()):
            return _apply(sympy.Mul, _number(-1), inner(node.operand))
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            # A long sum leans left in the tree, but is not nested to the reader.
            terms = []
            while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                sign = _number(1 if isinstance(node.op, ast.Add) else -1)
                terms.append(_apply(sympy.Mul, sign, inner(node.right)))
                node = node.left
            return _apply(sympy.Add, inner(node), *reversed(terms))
        case ast.BinOp(op=ast.Mult()):
            return _apply(sympy.Mul, inner(node.left), inner(node.right))
        case ast.BinOp(op=ast.Div()):
            reciprocal = _apply(sympy.Pow, inner(node.right), _number(-1))
            return _apply(sympy.Mul, inner(node.left), reciprocal)
        case ast.BinOp(op=ast.Pow()):
            exponent = inner(node.right)
            if not exponent.is_Number or abs(exponent) > MAX_EXPONENT:
                raise InputError(f"--payoff: an exponent must be a number within ±{MAX_EXPONENT}")
            return _apply(sympy.Pow, inner(node.left), exponent)
        case ast.Compare() if all(
            isinstance(o, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for o in node.ops
        ):
            sides = [inner(side) for side in (node.left, *node.comparators)]
            return _apply(sympy.Mul, *map(_indicator, sides, node.ops, sides[1:]))
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name.lower() in _FUNCTIONS:
            return _call(name.lower(), [inner(argument) for argument in node.args])
    raise InputError(f"--payoff cannot use {ast.unparse(node)[:40]!r}: it may use {_ALLOWED}")


def _call(name: str, arguments: list[sympy.Expr]) -> sympy.Expr:
    several = name in ("max", "min")
    if len(arguments) < 2 if several else len(arguments) != 1:
        raise InputError(
            f"--payoff: {name} takes {'two or more' if several else 'one'} argument(s)"
        )
    return _apply(_FUNCTIONS[name], *arguments, *([_number(0.5)] if name == "sqrt" else []))


def _indicator(left: sympy.Expr, comparison: ast.cmpop, right: sympy.Expr) -> sympy.Expr:
    gap = _minus(left, right) if isinstance(comparison, ast.Gt | ast.GtE) else _minus(right, left)
    return _apply(sympy.Heaviside, gap, _number(isinstance(comparison, ast.GtE | ast.LtE)))


def _minus(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return _apply(sympy.Add, a, _apply(sympy.Mul, _number(-1), b))


def _apply(function: type, *arguments: sympy.Expr) -> sympy.Expr:
    """Constants are folded in floating point: sympy would try exp(exp(exp(9))) to the end."""
    if all(argument.is_Number for argument in arguments):
        with np.errstate(all="ignore"):
            return _number(_NUMPY[function](*map(float, arguments)))
    return function(*arguments, evaluate=False)


def _number(value: float) -> sympy.Expr:
    if not abs(value) < 1e300:
        raise InputError("--payoff has a constant that is infinite or undefined: check it")
    return sympy.Float(float(value))
