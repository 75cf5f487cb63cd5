from ._accounts import print_account as print_account
from ._backtest_plots import exceedance_counts as exceedance_counts, exceedances as exceedances
from ._console import (
    plain_console as plain_console,
    print_table as print_table,
    printable as printable,
)
from ._figures import figure as figure, to_png as to_png
from ._flat import flat_rows as flat_rows, forecast_rows as forecast_rows, to_csv as to_csv
from ._plots import (
    answer as answer,
    bracket as bracket,
    contributions as contributions,
    tail as tail,
)
from ._result import (
    Result as Result,
    document_of as document_of,
    load_result as load_result,
    reading as reading,
    result_of as result_of,
    whole_of as whole_of,
)
from ._terminal import print_result as print_result
from ._workbook import table_files as table_files
