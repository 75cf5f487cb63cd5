"""What a loan tape and a table of ratings hold."""

from dataclasses import replace

from quantail.io import CURRENCY_FIELD, SIDE_FIELD, Field, Key, Schema, sign_of

_AMOUNT = "(amount|amnt|amt|value)?"
_NAMED = "(id|name|no|number|code|ref)?"
_YEAR = "1y|1yr|1year|12m|12month|oneyear|annual"
# Words that say which estimate a column holds. One without them ranks first.
_BASIS = (
    f"({_YEAR}|ttc|pit|throughthecycle|pointintime|downturn|dt|regulatory|reg|irb|basel|final"
    "|current|internal|model|modell?ed|estimated?|longrun|effective|avg|average|obligor"
    "|base(line|case)?)*"
)
_OBLIGOR = "obligor|borrower|debtor|counterparty|cpty|customer|client|issuer|company|kreditnehmer"
_MANY = "loans|obligors|borrowers|accounts|facilities|contracts|customers|names|exposures"

_NUMBER_OF = "(total|number|num|no|nr|nb|n|count)?(of)?"
AT_RISK = (
    f"{_NUMBER_OF}({_MANY}|issuers|firms|companies|ratings|atrisk|(obligor|issuer)count"
    "|cohortsize)|n|total|count"
)
DEFAULTED = f"{_NUMBER_OF}(defaults?|defaulted|defaulters|def)(count|s)?|d|k"
DEFAULT_RATE = "(observed|annual)?(defaultrates?|odr|dr)"


def _share(name: str, patterns: list[str], usual: tuple[float, float], hint: str = "") -> Field:
    qualified = [f"{_BASIS}({pattern}){_BASIS}" for pattern in patterns]
    return Field(name, [*patterns, *qualified], "number", usual, hint=hint)


_PD = _share(
    "pd",
    [
        f"({_YEAR})?(pd|probabilityofdefault|defaultprob(ability)?|prob(of)?default)({_YEAR})?",
        "edf|defaultrate",
    ],
    (0.0002, 0.35),
    "pd|default|ausfall|prob",
)
_RATING = Field(
    "rating",
    [
        "(current)?(credit|internal|risk|obligor)?(rating|grade)(class|grade)?",
        "(moodys?|sp|sandp|fitch|external|agency)(longterm|lt|issuer|credit)*rating",
    ],
    hint="rating|grade",
    descriptive=True,
)
SHARES = ["pd", "lgd", "recovery", "lgd_sd", "asset_correlation", "lgd_correlation"]
_TIME = "(in)?(years?|yrs?|y|months?|mths?|mo|days?)?"
TAPE = Schema(
    noun="a loan tape",
    rows="loans",
    fields=[
        Field(
            "exposure",
            [
                f"(ead|exposureatdefault){_AMOUNT}",
                f"(total|{_BASIS})(ead|exposureatdefault){_BASIS}",
                f"(total|gross|net|credit|current)?exposure{_AMOUNT}",
                f"(net|gross)?(jtd|jumptodefault){_AMOUNT}",
                f"(drawn|utili[sz]ed|onbalance(sheet)?)(balance|exposure)?{_AMOUNT}",
                f"(current|outstanding|loan|principal)*(balance|outstanding){_AMOUNT}"
                "|outstandingprincipal",
                f"((loan|principal|notional|nominal|par|face)(amount|amnt|amt|value)"
                f"|amount|principal|notional|nominal|face){_AMOUNT}",
                "(avg|average|mean)(ead|exposure|balance|loansize|size)|(ead|exposure|balance)(each|perloan)",
            ],
            "amount",
            hint="ead|expos|bal|saldo|amount|amt|drawn|outstand|principal|betrag|upb|encours|marketval",
        ),
        _PD,
        _share(
            "lgd",
            ["(mean|expected)?(lgd|lossgivendefault|lossseverity)(mean)?"],
            (0.02, 1),
            "lgd|sever|verlust",
        ),
        _share("recovery", ["(mean|expected)?(recovery(rate)?|rr)"], (0.02, 1), "recov"),
        _share(
            "lgd_sd",
            ["(lgd|recovery)(sd|std|stdev|stddev|vol|volatility)|(sd|std)lgd"],
            (0.02, 0.5),
        ),
        _share(
            "asset_correlation",
            ["assetcorr(elation)?|correlation|rho|rsq|rsquared|r2"],
            (0.005, 0.9),
        ),
        _share("lgd_correlation", ["(pd)?lgd(corr(elation)?|rho|rsq|r2)"], (0.005, 0.9)),
        Field(
            "undrawn",
            [
                f"(undrawn|unused|unutili[sz]ed|unfunded|offbalance(sheet)?)(commitments?|limit|balance|exposure)?{_AMOUNT}"
            ],
            "amount",
        ),
        Field(
            "limit",
            [f"(total|credit|committed|facility)?(limit|commitment|committed){_AMOUNT}"],
            "amount",
            descriptive=True,
        ),
        _share("ccf", ["ccf|(credit)?conversionfactor|ugd|leq"], (0.05, 1)),
        Field(
            "maturity",
            [
                f"(effective|eff|irb)(maturity|m){_TIME}|m",
                f"(remaining|residual)(maturity|term|tenor|life){_TIME}|(time|years?|months?|days?)tomaturity",
                f"maturity{_TIME}",
                "(final|legal)?maturity(date)?",
                f"(loan)?(term|tenor){_TIME}",
            ],
            "number",
            descriptive=True,
            words=("years", "months", "days"),
        ),
        Field(
            "turnover",
            ["(annual|group)?(turnover|sales|revenues?|umsatz)"],
            "amount",
            descriptive=True,
        ),
        Field(
            "asset_class",
            [
                "(basel|irb|regulatory|reg)?(asset|exposure)(sub)?class|(basel|irb)(class|segment|category)"
            ],
            descriptive=True,
        ),
        Field(
            "coupon",
            ["coupon(rate)?", "(interest|int)rate"],
            "number",
            (0.001, 0.15),
            descriptive=True,
        ),
        Field(
            "frequency",
            ["(coupon|payment)?freq(uency)?|(coupons|payments)(per|a)year"],
            "number",
            descriptive=True,
        ),
        replace(SIDE_FIELD, accepts=lambda cells: all(map(sign_of, cells))),
        Field("sector", [f"sector{_NAMED}", f"(industry|business)(sector)?{_NAMED}", "segment"]),
        _RATING,
        Field(
            "obligor",
            [
                *(f"({_OBLIGOR}){end}" for end in ("(id|no|number|code|ref)", "", "name")),
                "(cp)?name",
            ],
        ),
        Field(
            "count",
            [
                f"(number|num|no|nr|nb|n|count)(of)?({_MANY})|({_MANY}|loan|obligor)count|count|{_MANY}|n|anzahl",
            ],
            "amount",
        ),
        Field(
            "names",
            [
                "(loan|facility|contract|account|deal|exposure)(id|no|number|ref)",
                "(loan|facility|contract|account|deal)(name)?|exposurename",
                "id|(cp)?number",
            ],
        ),
        Field("country", ["country|sovereign"]),
        Field("expected_loss", [f"(el|expectedloss){_AMOUNT}"], "amount"),
        CURRENCY_FIELD,
    ],
    needed=[["exposure"], ["pd", "rating"]],
    wanted=[["lgd", "recovery"]],
    sums=["exposure"],
    complete=["names", "obligor", "exposure", "pd", "rating"],
    keys=[Key(("names",), unique=True), Key(("obligor",), unique=False)],
    exchanging=", or give each one's price in another, as in --fx EUR=1.08",
    telling="cds|credit default swap|protection (bought|sold)",
    parts=r"(product|facility|loan|instrument|exposure)(type|class|category)?|tranche|seniority|collateral(type)?",
    context=r"(remaining|residual|effective|original|orig|loan)?(maturity|term|tenor|age|duration)\w*|m|\w*(interest|int)rate"
    r"|\w*tomaturity|rate|eir|coupon\w*|spread|margin|yield|apr|(orig(inal)?|current)?c?ltv|dti|dscr|\w*(fico|score)\w*|\w*income|revenue|turnover"
    r"|(origination|issue|start|maturity)(year|date)|vintage|rwa|riskweight\w*|\w*ecl|provisions?|(zip|postal|post)(code)?",
)
# The pd may be given as an argument.
BARE_TAPE = replace(TAPE, needed=[["exposure"]], wanted=[["pd"], *TAPE.wanted])
DEFAULT_HISTORY = Schema(
    noun="a history of defaults",
    rows="years",
    fields=[
        Field(
            "year", ["(cohort|calendar|reporting|fiscal)?(year|yr|jahr)|cohort|period|date|time|t"]
        ),
        _RATING,
        Field("obligors", [AT_RISK], "amount"),
        Field("defaults", [DEFAULTED], "amount"),
        _share("pd", [DEFAULT_RATE], (0.0001, 0.35)),
    ],
    needed=[["year", "defaults"]],
)
RATINGS = Schema(
    noun="a table of ratings",
    rows="ratings",
    fields=[_RATING, _PD],
    needed=[["pd"], ["rating"]],
    keys=[Key(("rating",), unique=True)],
)
