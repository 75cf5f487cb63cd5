"""Arithmetic on named arrays. A formula is parsed and checked, and never run as code."""

import ast
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from quantail._checks import show
from quantail.job_schema._sections import JobError, likely

_LONGEST = 2000  # characters; it bounds the depth that the parser must take
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name) for name in ("abs", "cos", "exp", "log", "sin", "sqrt", "tanh")
} | {"max": np.maximum, "min": np.minimum}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_Term = Callable[[Mapping[str, Any]], Any]


class Formula:
    def __init__(self, text: object, names: Iterable[str], where: str) -> None:
        self._text, self._names, self._where = str(text), list(names), where
        if not isinstance(text, str | int | float) or len(self._text) > _LONGEST:
            raise JobError(
                f"{where} is {show(text)}; give a formula of up to {_LONGEST:,} characters."
            )
        try:
            self._term = self._build(ast.parse(" ".join(self._text.split()), mode="eval").body)
        except JobError:
            raise
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            raise JobError(f"{where} is {show(text)}, which is no formula.") from None

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self._term(values)

    def _build(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(int() | float() as value):
                number = float(value)
                return lambda _: number
            case ast.Name(name) if name in self._names:
                return lambda values: values[name]
            case ast.Name(name):
                raise JobError(
                    f"{self._where} has the unknown name {name!r}; {likely(name, self._names)}"
                )
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], operand)
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if (
                type(operator) in _OPERATORS
            ):
                return self._apply(_OPERATORS[type(operator)], left, right)
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS and _FUNCTIONS[
                name
            ].nin == len(arguments):
                return self._apply(_FUNCTIONS[name], *arguments)
        raise JobError(
            f"{self._where} has {show(ast.unparse(node))}; a formula takes numbers, names, + - * / "
            f"** < >, and {', '.join(_FUNCTIONS)}."
        )

    def _apply(self, function: np.ufunc, *nodes: ast.expr) -> _Term:
        terms = [self._build(node) for node in nodes]
        return lambda values: function(*(term(values) for term in terms)) + 0.0


class FormulaOfU(Formula):
    """A distortion's g."""

    def __init__(self, text: object, where: str) -> None:
        super().__init__(text, ["u"], where)

    def __call__(self, u: Any) -> Any:
        return super().__call__({"u": u})

    def __str__(self) -> str:
        return self._text
