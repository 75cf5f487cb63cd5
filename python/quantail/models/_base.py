from quantail import _checks
from quantail._value import Value
from quantail.errors import InputError
from quantail.factors._laws import Elliptical


class Model(Value):
    """The base of the models, for type annotations."""


def elliptical(factors: object) -> Elliptical:
    if not isinstance(factors, Elliptical):
        raise InputError(f"factors is {_checks.show(factors)}; give a Normal or a StudentT.")
    return factors
