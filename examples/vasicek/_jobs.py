"""This family's [model] tables in a job file. The keys are the class's arguments."""

from ._model import Vasicek

TYPES = {"Vasicek": Vasicek}
