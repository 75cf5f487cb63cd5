from ._portfolio import CreditPortfolio as CreditPortfolio
from ._ratings import ratings_of as ratings_of, ratings_with_source as ratings_with_source
from ._simulation import TwoStep as TwoStep
from ._tape import (
    Tape as Tape,
    in_percent as in_percent,
    part_out_ratings as part_out_ratings,
    read_loans as read_loans,
    tape_of as tape_of,
    tape_terms as tape_terms,
    tape_with_source as tape_with_source,
)
from ._tape_schema import BARE_TAPE as BARE_TAPE, RATINGS as RATINGS, TAPE as TAPE
