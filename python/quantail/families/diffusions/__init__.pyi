from ._diffusion import Diffusion as Diffusion
from ._drifts import (
    ConstantElasticity as ConstantElasticity,
    GridElasticity as GridElasticity,
    LognormalElasticity as LognormalElasticity,
    QuadratureElasticity as QuadratureElasticity,
)
from ._prices import GBM as GBM, Heston as Heston
