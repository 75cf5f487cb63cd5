from .bytes._source import (
    Grid as Grid,
    Source as Source,
    read_bytes as read_bytes,
    require_within as require_within,
)
from .bytes._write import (
    check_outputs as check_outputs,
    descriptor_of as descriptor_of,
    is_stream as is_stream,
    write_atomically as write_atomically,
    write_output as write_output,
)
from .cells._dates import ORDERS as ORDERS, parse_dates as parse_dates
from .cells._kinds import (
    filled as filled,
    is_missing as is_missing,
    is_number as is_number,
    is_summary as is_summary,
)
from .cells._numbers import Spelling as Spelling, parse_numbers as parse_numbers
from .cells._synonyms import (
    SYNONYMS as SYNONYMS,
    key as key,
    means as means,
    says_percent as says_percent,
    words as words,
)
from .series._plan import PeriodLossError as PeriodLossError
from .series._series import (
    KINDS as KINDS,
    RETURNS as RETURNS,
    Series as Series,
    describe as describe,
    read_series as read_series,
    require_equal_rows as require_equal_rows,
    weighing_column as weighing_column,
)
from .series._suspicions import percent_weights as percent_weights
from .series._tables import Format as Format, filled_rows as filled_rows
from .series._unused import (
    is_idle as is_idle,
    is_remark as is_remark,
    unused_warning as unused_warning,
)
from .tables._covariance import (
    correlation_warning as correlation_warning,
    matrix_with_source as matrix_with_source,
    read_covariance as read_covariance,
)
from .tables._fields import Fields as Fields, Layout as Layout, rows_listed as rows_listed
from .tables._holdings import (
    as_fractions as as_fractions,
    sign_of as sign_of,
    warn_of_data as warn_of_data,
    with_sides as with_sides,
)
from .tables._weights import (
    read_weights as read_weights,
    weights_of_option as weights_of_option,
    weights_with_source as weights_with_source,
)
