"""What every model's run shares: the protocol, budget, stopping rule, cluster and checkpoints."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
