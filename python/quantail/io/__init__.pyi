from ._account import (
    Account as Account,
    amount_text as amount_text,
    on_lines as on_lines,
    summary_of as summary_of,
)
from ._remedies import (
    Option as Option,
    RowsError as RowsError,
    UnclearError as UnclearError,
    argument_of as argument_of,
    as_job_keys as as_job_keys,
    first_rows as first_rows,
    in_job_terms as in_job_terms,
    options_under as options_under,
    rows_listed as rows_listed,
)
from .bytes._frames import filled_rows as filled_rows
from .bytes._source import (
    LARGEST_LONG_FILE as LARGEST_LONG_FILE,
    Source as Source,
    read_bytes as read_bytes,
    require_within as require_within,
    sha256_of as sha256_of,
)
from .bytes._write import (
    check_outputs as check_outputs,
    descriptor_of as descriptor_of,
    is_stream as is_stream,
    write_atomically as write_atomically,
    write_output as write_output,
)
from .cells._currencies import (
    CODES as CODES,
    currencies_in as currencies_in,
)
from .cells._dates import ORDERS as ORDERS, parse_dates as parse_dates
from .cells._kinds import (
    filled as filled,
    is_missing as is_missing,
    is_number as is_number,
)
from .cells._synonyms import (
    EXPIRY_NAME as EXPIRY_NAME,
    SYNONYMS as SYNONYMS,
    is_identifier as is_identifier,
    key as key,
    words as words,
)
from .cells._units import SHARES as SHARES, unit_of as unit_of
from .series._description import describe as describe
from .series._gains import EmptySeriesError as EmptySeriesError, NoPriceError as NoPriceError
from .series._plan import PeriodLossError as PeriodLossError
from .series._series import (
    KINDS as KINDS,
    RETURNS as RETURNS,
    Series as Series,
    read_series as read_series,
    require_equal_rows as require_equal_rows,
    weighing_column as weighing_column,
)
from .series._spacing import (
    FREQUENCIES as FREQUENCIES,
    frequency_of as frequency_of,
    period_of as period_of,
)
from .series._tables import ChoiceError as ChoiceError
from .tables._column import (
    Column as Column,
    count_distinct as count_distinct,
    joint_codes as joint_codes,
)
from .tables._covariance import (
    correlation_warning as correlation_warning,
    matrix_with_source as matrix_with_source,
    read_covariance as read_covariance,
)
from .tables._cross_table import cross_table_with_source as cross_table_with_source
from .tables._format import (
    OPTIONS as OPTIONS,
    Format as Format,
    factor_of as factor_of,
    loaded as loaded,
)
from .tables._keys import is_part as is_part
from .tables._money import (
    code_of as code_of,
    in_unit_of as in_unit_of,
    require_one_currency as require_one_currency,
    row_currencies as row_currencies,
    settle_money as settle_money,
)
from .tables._reader import (
    account_of as account_of,
    frame_records as frame_records,
    read_table as read_table,
)
from .tables._records import Records as Records, warn_of_data as warn_of_data
from .tables._schema import (
    CURRENCY_FIELD as CURRENCY_FIELD,
    Field as Field,
    Key as Key,
    Row as Row,
    Schema as Schema,
    SetAside as SetAside,
    find_fields as find_fields,
    is_called as is_called,
)
from .tables._shares import note_means as note_means, read_shares as read_shares
from .tables._sheet import NoFitError as NoFitError
from .tables._sides import (
    SIDE_FIELD as SIDE_FIELD,
    are_sides as are_sides,
    sign_of as sign_of,
    with_sides as with_sides,
)
from .tables._unread import (
    is_idle as is_idle,
    judge_unread as judge_unread,
    unused_warning as unused_warning,
)
from .tables._weights import (
    WEIGHTS as WEIGHTS,
    percent_weights as percent_weights,
    read_weights as read_weights,
    weights_of as weights_of,
    weights_of_option as weights_of_option,
    weights_with_source as weights_with_source,
)
