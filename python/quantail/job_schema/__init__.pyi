from ._factors import copula_of as copula_of, distribution as distribution, factors_of as factors_of
from ._files import Files as Files
from ._formula import Formula as Formula, FormulaOfU as FormulaOfU
from ._models import (
    Built as Built,
    ModelTable as ModelTable,
    model_of as model_of,
)
from ._sections import (
    JobError as JobError,
    Section as Section,
    call as call,
    check as check,
    check_keys as check_keys,
    likely as likely,
    located as located,
    typed as typed,
)
