from ._case import (
    FITTED_FAMILIES as FITTED_FAMILIES,
    USUAL_DOUBT as USUAL_DOUBT,
    USUAL_TAIL_INDEX as USUAL_TAIL_INDEX,
    Case as Case,
    Grouping as Grouping,
    History as History,
    Outcome as Outcome,
    OverDays as OverDays,
    Subject as Subject,
    leaving_out as leaving_out,
)
from ._command import (
    MOST_DAYS as MOST_DAYS,
    Command as Command,
    FileCommand as FileCommand,
    Inputs as Inputs,
    RiskCommand as RiskCommand,
    TableKind as TableKind,
    argument as argument,
    check_doubts as check_doubts,
    checked_levels as checked_levels,
    doubts_of as doubts_of,
    flag_of as flag_of,
    option as option,
    reading as reading,
)
from ._exchange import Exchange as Exchange, RoundEnded as RoundEnded
from ._exhibits import (
    Chart as Chart,
    Exhibit as Exhibit,
    Headline as Headline,
    Line as Line,
    Note as Note,
    NoteKind as NoteKind,
    Table as Table,
    error_of as error_of,
    in_words as in_words,
    label_of as label_of,
    notes_of as notes_of,
    percent as percent,
    table_name as table_name,
)
from ._series import SeriesCommand as SeriesCommand
