from ._budget import Budget as Budget, checked_seed as checked_seed
from ._caveats import (
    UNFINISHED_SEARCH as UNFINISHED_SEARCH,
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
    require_finite as require_finite,
)
from ._distribution import (
    STANDARD_NORMAL as STANDARD_NORMAL,
    LossDistribution as LossDistribution,
    Student as Student,
)
from ._estimate import (
    METHOD_NAMES as METHOD_NAMES,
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
from ._loss_error import with_loss_errors as with_loss_errors, with_rounding as with_rounding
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
    capabilities as capabilities,
)
from ._result import Estimate as Estimate
from ._simulation import Replay as Replay, Simulation as Simulation, simulate as simulate
from ._stopping import unmet_tolerance as unmet_tolerance, width_ratio as width_ratio
