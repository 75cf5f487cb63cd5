from ._basel import irb_capital as irb_capital
from ._default_fit import DefaultFit as DefaultFit, fit_defaults as fit_defaults
from ._migration import MigrationPortfolio as MigrationPortfolio
from ._portfolio import CreditPortfolio as CreditPortfolio
from ._simulation import TwoStep as TwoStep
from .capital._bridge import Bridge as Bridge, capital_bridge as capital_bridge
from .tapes._reading import read_loans as read_loans
