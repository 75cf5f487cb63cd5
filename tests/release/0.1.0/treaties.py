"""The loss function of black_box.toml."""

import numpy as np
from numpy.typing import NDArray


def net_loss(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """A layer of 100 above 50 on storms, and 30% of floods, less the premium."""
    storm, flood = x.T
    return np.asarray(np.clip(storm - 50, 0, 100) + 0.3 * flood - 12)
