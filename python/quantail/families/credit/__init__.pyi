from ._portfolio import CreditPortfolio as CreditPortfolio
from ._simulation import TwoStep as TwoStep
from ._tape import (
    Tape as Tape,
    ratings_with_source as ratings_with_source,
    read_loans as read_loans,
    tape_with_source as tape_with_source,
)
