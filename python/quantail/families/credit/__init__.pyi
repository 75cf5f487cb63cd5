from ._portfolio import CreditPortfolio as CreditPortfolio
from ._simulation import TwoStep as TwoStep
from ._tape import read_loans as read_loans
