"""What event and year loss tables hold, and choosing the rows of one summary and sample."""

import re
from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import (
    CURRENCY_FIELD,
    SYNONYMS,
    Column,
    Field,
    Key,
    Option,
    Records,
    Schema,
    UnclearError,
    count_distinct,
    is_called,
    is_part,
    joint_codes,
    warn_of_data,
)

MOST_YEARS = 20_000_000  # with their samples; 160 MB for each array of them
_MEAN_SAMPLE = -1  # Oasis's SampleId of the analytical mean. Lower ones are other statistics.
_LONGEST_ID = 40  # bytes: a UUID fits, and ten million take 400 MB
_NUMBERED = "(id|no|nr|number|num|index)?"
_LOSS = "(event|annual|aggregate|total|year)?loss(es|amount|value)?|amount"
_MEAN = "mean(loss|value)?|(expected|average|avg)loss|lossmean|perspvalue|mu"
_OF_A_KIND = "(gross|groundup|gu|net|insured|retained)loss|gross|groundup"
_SD = "(sd|std|sdev|stdev|stddev|standarddeviation)(loss)?"
_LOSS_HINT = "loss|mean|schaden|damage|cost"
_OCCURRENCE = (
    "(occ|occurrence|event|loss)?(year|month|day|dayofyear|hour|minute|date|time)(id)?"
    "|(seq|sequence|occurrence)(id|no|number)?"
)
_PARTS = (
    r"(sub)?(peril|region|country|state|county|zone|cresta|territory|lob|lineofbusiness|line|segment|class|portfolio"
    r"|port|account|acc|policy|pol|contract|location|loc|coverage|cedant)(id|code|name|number|no|type)?"
)
_CONTEXT = (
    r"(footprint|(mean|max)?impacted)(exposure|numlocs)|chanceofloss"  # the mean allows for it
    r"|aal|averageannualloss|returnperiod|magnitude|mag|mw|(cat|category)|lat(itude)?|lon(gitude)?|depth|wind\w*"
)
_SHARED = [
    Field("summary", ["summary(id|no)?"]),
    Field("sample", ["sample(id|no|index)?|sidx"], "number"),
    Field(
        "sample type",
        ["sampletype|type"],
        "number",
        accepts=lambda cells: all(map(str.isdecimal, cells)),
    ),
    Field(
        "event",
        [
            "event(id|no|nr|number|num|key|code)?|ev(en)?tid|id",
            "sim(ulated)?event(id)?|rup(ture)?(id)?",
        ],
        hint="event",
    ),
    CURRENCY_FIELD,
]

EVENTS = Schema(
    noun="an event loss table",
    rows="events",
    fields=[
        *_SHARED,
        Field(
            "rate",
            ["(event|annual|occurrence|poisson|arrival)?(rate|freq|frequency)(peryear|pa)?|lambda"],
            "number",
            usual=(1e-6, 0.5),
            hint="rate|freq|prob|lambda",
        ),
        Field("mean", [_MEAN, _LOSS, _OF_A_KIND], "amount", hint=_LOSS_HINT, in_parts=True),
        Field(
            "independent sd",
            [f"{_SD}(i|ind|indep|independent)|(ind|indep|independent){_SD}"],
            "amount",
        ),
        Field(
            "correlated sd", [f"{_SD}(c|cor|corr|correlated)|(cor|corr|correlated){_SD}"], "amount"
        ),
        Field("sd", [f"(loss|total)?({_SD}|sigma)(total)?"], "amount"),
        Field(
            "exposure",
            [
                "max(imum)?loss|lossmax",
                "exp|exp(osure|osed)?(value|val|limit)?|tiv|(total)?insuredvalue|suminsured",
            ],
            "amount",
            hint="expos|max|limit|insured",
        ),
    ],
    needed=[["mean"], ["rate"]],
    sums=["mean", "rate"],
    complete=["event", "mean", "rate"],
    keys=[Key(("event", "summary", "sample", "sample type"), unique=True)],
    parts=_PARTS,
    context=_CONTEXT,
    long=True,
)
# With the number of years that were simulated, each event is known to occur once in them.
EVENTS_WITHOUT_RATES = replace(EVENTS, needed=[["mean"], ["event"]])
YEARS = Schema(
    noun="a year loss table",
    rows="losses",
    fields=[
        *_SHARED,
        Field(
            "year",
            [
                f"(group)?period{_NUMBERED}",
                SYNONYMS["year"],
                f"(sim|simulated|simulation|model|trial)?(year|yr){_NUMBERED}"
                f"|(trial|sim|simulation|iteration){_NUMBERED}",
            ],
            "number",
            hint="year|period|trial|sim",
        ),
        Field("trial", [f"(trial|sim|simulation|iteration|ses){_NUMBERED}"], "number"),
        Field("loss", [_LOSS, _MEAN, _OF_A_KIND], "amount", hint=_LOSS_HINT, in_parts=True),
        Field("weight", ["(period|year|trial)?(weight|weighting|probability|prob)"], "number"),
        Field("quantile", ["quantile"], "number"),
    ],
    needed=[["loss"], ["year"]],
    sums=["loss"],
    complete=["year", "loss"],
    keys=[
        Key(
            ("event", "year", "trial", "sample", "summary", "sample type", "quantile"), unique=True
        ),
        Key(("year", "trial", "sample", "summary", "sample type", "quantile"), unique=False),
    ],
    parts=f"{_PARTS}|{_OCCURRENCE}",
    context=f"{_CONTEXT}|{_OCCURRENCE}|exposure(value)?",
    long=True,
)


def label_of(text: bytes) -> str:
    return text.decode(errors="replace")


def event_ids(records: Records) -> NDArray[np.bytes_]:
    """Returns compact ids. A long one is cut short, with a checksum that keeps it apart."""
    column = records.fields["event"]
    records.require("event", ~column.blank[records.rows], "fill it in")
    texts = column.encoded_labels()
    if max(map(len, texts)) > _LONGEST_ID:
        texts = [
            text
            if len(text) <= _LONGEST_ID
            else b"%s~%08x" % (text[: _LONGEST_ID - 9], crc32(text))
            for text in texts
        ]
    return np.array(texts, dtype=np.bytes_)[records.codes("event")]  # type: ignore[no-any-return]


def keep_summary(records: Records, summary: Any) -> None:
    """Summaries are different portfolios, or overlapping ones, so they are never added unasked."""
    if "summary" not in records:
        if summary is not None:
            raise InputError(f"--summary is {summary!r}, but {records.name} has no SummaryId.")
        return
    column = records.fields["summary"]
    known = column.labels_in(records.rows)
    chosen = known if summary in (None, "all") else [str(summary)]
    if not set(chosen) <= set(known) or (summary is None and len(known) > 1):
        raise UnclearError(
            f"{records.name} has the summaries {listing(known)}; choose one with --summary, or "
            "give it 'all' if they are parts of one portfolio.",
            [Option("summary", known[0])] * (summary is None),
        )
    if len(chosen) > 1:
        records.notes.append(f"All {len(chosen):,} summaries are added.")
        del records.fields["summary"]
        records.sheet = records.sheet._replace(ignored=[*records.sheet.ignored, column])
    elif len(known) > 1:
        records.notes.append(f"Only summary {summary} is read.")
        others = records.codes("summary") != column.labels.index(str(summary))
        records.leave_out(others, "other summaries")


def keep_sample_type(records: Records, sample: Any) -> int | None:
    """Oasis gives each mean twice: analytical (1) and sampled (2). Returns which is kept."""
    if "sample type" not in records:
        if sample is not None:
            raise InputError(f"--sample is {sample!r}, but {records.name} has no samples.")
        return None
    types = records.numbers("sample type")
    if not np.isin(types, (1, 2)).all():
        name = records.header("sample type")
        raise UnclearError(
            f"column {name!r} of {records.name} is not always 1 or 2, as Oasis's sample types are.",
            [Option("ignore", name)],
        )
    known = np.unique(types).astype(int).tolist()
    if (chosen := known[0] if sample is None else sample) not in known:
        raise InputError(
            f"--sample is {sample!r}; {records.name} has the sample types {listing(known)}."
        )
    if len(known) > 1:
        which = "analytical means" if chosen == 1 else "means of the samples"
        records.notes.append(f"Only the {which} are read (SampleType {chosen}); --sample chooses.")
        records.leave_out(types != chosen, "the other sample type")
    return int(chosen)


def keep_samples(records: Records, sample: Any) -> int:
    """Returns the number of samples that are kept."""
    ids, name = records.numbers("sample"), records.name
    records.require(
        "sample", (ids == ids.round()) & (np.abs(ids) <= MOST_YEARS), "give a whole number"
    )
    known = np.unique(ids).astype(int).tolist()
    drawn, usable = [k for k in known if k > 0], [k for k in known if k >= _MEAN_SAMPLE]
    if sample == "all" and drawn:
        records.leave_out(ids <= 0, "means and other statistics")
        return int(drawn[-1])
    chosen = (
        usable[0] if sample is None and (_MEAN_SAMPLE in usable or len(usable) == 1) else sample
    )
    if chosen not in usable:
        raise UnclearError(
            f"{name} has the samples {listing(usable) or 'of no loss'}; choose one with --sample, "
            "or give it 'all'.",
            [Option("sample", "all")] * (sample is None and bool(drawn)),
        )
    which = "the mean loss of each event" if chosen == _MEAN_SAMPLE else "one sample"
    records.notes.append(f"Only SampleId {chosen} is read, which is {which}.")
    if sample is None and chosen == _MEAN_SAMPLE and drawn:
        warn_of_data(
            [
                f"{name} holds means and samples. The means (SampleId -1) are read, which leave "
                "out the uncertainty of each event's loss; choose with --sample -1, 1 or all."
            ]
        )
    records.leave_out(ids != chosen, "other samples")
    return 1


def occurrences(records: Records, keys: list[Any]) -> tuple[Any, list[Column]] | None:
    """Returns a code for each row's occurrence, if some occurrence has several rows; and the
    columns, such as a peril, that make those rows its parts. Without any, they are unexplained.

    `keys` have the codes of the event, and of its year.
    """
    if count_distinct(joint := joint_codes(keys)) == len(joint):
        return None
    others = [
        c for c in records.sheet.columns if c not in records.fields.values() and is_part(records, c)
    ]
    times = [c for c in others if is_called(_OCCURRENCE, c.name) and c not in records.sheet.ignored]
    if len(keys) > 1:
        joint = joint_codes([joint, *(column.codes[records.rows] for column in times)])
    if (count := count_distinct(joint)) == len(joint):
        return None
    parts = [
        column
        for column in others
        if column not in times
        and count_distinct(joint_codes([joint, column.codes[records.rows]])) > count
    ]
    for column in parts:
        records.uses[column] = "tells the parts of an event, which are added"
    return joint, parts


def separating_columns(records: Records, occurrence: Any) -> list[Column]:
    """Returns the unread columns of labels or whole numbers that tell most repeated rows apart."""
    count = count_distinct(occurrence)
    return [
        column
        for column in records.unread
        if (column.content != "numbers" or all(map(str.isdecimal, column.sample[:200])))
        and column.count < len(column.codes)
        and 2 * count_distinct(joint_codes([occurrence, column.codes[records.rows]]))
        > count + len(records)
    ]


def adding_advice(records: Records, occurrence: Any) -> str:
    """Says which --ignore adds up an event's rows, so that no message calls that harmless."""
    columns = separating_columns(records, occurrence)
    records.uses |= dict.fromkeys(columns, "tells an event's rows apart")
    flags = " or ".join(str(Option("ignore", column.name)) for column in columns)
    return f" They are added with {flags}." * bool(columns)


def event_set_advice(records: Records) -> str:
    """Returns a sentence if the title is OpenQuake's, which gives the length of one event set."""
    text = " ".join(records.sheet.titles[:20])
    if match := re.search(r"OpenQuake.*?investigation_time=(\d+)", text):
        return (
            f" OpenQuake simulates {match[1]} years for each stochastic event set and realisation, "
            "so multiply by the numbers of both."
        )
    return ""


def stated_years(records: Records) -> list[Option]:
    """Returns --years, if a title says how many were simulated."""
    text = " ".join(records.sheet.titles[:20])
    if not event_set_advice(records) and (match := re.search(r"investigation_time=(\d+)", text)):
        return [Option("years", int(match[1]))]
    match = re.search(r"(\d[\d,]*\d)[ -](simulat\w+ )?(years|periods|trials)", text)
    return [Option("years", int(match[1].replace(",", "")))] if match else []
