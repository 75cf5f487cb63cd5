from ._allocation import (
    split_kept as split_kept,
    split_observations as split_observations,
    split_scenarios as split_scenarios,
)
from ._budget import Budget as Budget, Kept as Kept, checked_seed as checked_seed
from ._caveats import (
    pareto_shape as pareto_shape,
    to_results as to_results,
)
from ._checkpoint import (
    Checkpoint as Checkpoint,
    Record as Record,
    load_checkpoint as load_checkpoint,
    stored_seed as stored_seed,
)
from ._cluster import Parcel as Parcel, as_is as as_is
from ._contributions import (
    Band as Band,
    Contributions as Contributions,
    Scenarios as Scenarios,
)
from ._distribution import (
    STANDARD_NORMAL as STANDARD_NORMAL,
    Knots as Knots,
    LossDistribution as LossDistribution,
    Student as Student,
)
from ._draws import Block as Block, simulate as simulate
from ._estimate import (
    METHOD_NAMES as METHOD_NAMES,
    budget_for as budget_for,
    choose as choose,
    estimate as estimate,
    finished as finished,
    run_method as run_method,
)
from ._exact import (
    Exact as Exact,
    ExactMethod as ExactMethod,
    OutOfReachError as OutOfReachError,
    exact_result as exact_result,
    named_methods as named_methods,
)
from ._loss_error import (
    widened as widened,
    with_loss_errors as with_loss_errors,
    with_rounding as with_rounding,
)
from ._moments import (
    MOMENT_SECTIONS as MOMENT_SECTIONS,
    MomentSet as MomentSet,
    existing_order as existing_order,
)
from ._progress import (
    Progress as Progress,
    report_drawn as report_drawn,
    run_progress as run_progress,
)
from ._protocol import (
    Capabilities as Capabilities,
    Method as Method,
    Model as Model,
    Parts as Parts,
    Refit as Refit,
    Rival as Rival,
    Splitter as Splitter,
    capabilities as capabilities,
    replicate_of as replicate_of,
)
from ._result import Estimate as Estimate
from ._run import Run as Run
from ._simulation import Simulation as Simulation
from ._stopping import unmet_tolerance as unmet_tolerance, width_ratio as width_ratio
from .grids._curves import (
    ROUNDING as ROUNDING,
    GridCurve as GridCurve,
    LatticeCurve as LatticeCurve,
    common_unit as common_unit,
)
from .grids._refine import (
    MOST_CELLS as MOST_CELLS,
    TABLE_ERROR as TABLE_ERROR,
    Figure as Figure,
    Reading as Reading,
    refine as refine,
    result_of as result_of,
)
