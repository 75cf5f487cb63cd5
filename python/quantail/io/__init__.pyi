from ._covariance import (
    correlation_warning as correlation_warning,
    matrix_with_source as matrix_with_source,
    read_covariance as read_covariance,
)
from ._dates import ORDERS as ORDERS
from ._expiries import DAYS_IN_A_YEAR as DAYS_IN_A_YEAR, as_date as as_date
from ._holdings import warn as warn
from ._numbers import Spelling as Spelling, parse_numbers as parse_numbers
from ._position_fields import Cells as Cells, to_records as to_records
from ._positions import (
    positions_with_source as positions_with_source,
    read_positions as read_positions,
)
from ._series import (
    KINDS as KINDS,
    RETURNS as RETURNS,
    Series as Series,
    describe as describe,
    read_series as read_series,
    require_equal_rows as require_equal_rows,
    weighing_column as weighing_column,
)
from ._source import Source as Source, read_bytes as read_bytes, require_within as require_within
from ._suspicions import percent_weights as percent_weights
from ._synonyms import says_percent as says_percent
from ._tables import Format as Format
from ._weights import (
    read_weights as read_weights,
    weights_of_option as weights_of_option,
    weights_with_source as weights_with_source,
)
from ._write import (
    check_outputs as check_outputs,
    descriptor_of as descriptor_of,
    is_stream as is_stream,
    write_atomically as write_atomically,
    write_output as write_output,
)
