"""What a file of positions holds."""

import re
from dataclasses import replace

from quantail.families.portfolios.positions._kinds import KIND_WORDS, OPTIONS
from quantail.families.portfolios.positions._statements import plain_tables
from quantail.io import (
    CURRENCY_FIELD,
    EXPIRY_NAME,
    SIDE_FIELD,
    SYNONYMS,
    Field,
    Key,
    Schema,
    is_number,
    key,
    sign_of,
)

MOST_POSITIONS = 2_000_000  # each becomes a dict in Python, which then takes many seconds
OF_SPOT = "underlying"  # the unit of a strike or a price that is a fraction of the spot
LOCAL, BASE = "local", "base"  # as units, the currency of the market values
QUOTED_IN = (
    "market",
    "local",
    "trading",
    "quote",
    "price",
)  # start the name of a row's own currency
IN_32NDS = re.compile(r"(\d{2,3})[-':]([012]\d|3[01])([+0-7]?)")  # and eighths of one; + is four
CASH = (
    r"\b(cash|money market|sweep|pending activity|core position|deposits?|settlement fund"
    r"|liquidit\w+|geldmarkt\w*)\b"
)
_TO_EXPIRY = f"(to|until|till)?{EXPIRY_NAME}"
_SPAN = f"({EXPIRY_NAME}|t|tt[em]|tenor|time{_TO_EXPIRY})(in)?"
_TICKER = (
    f"{SYNONYMS['ticker']}|tickers|symbols|(instrument|security|trading|issuer)(symbol|ticker)"
)
_SECURITY = f"{SYNONYMS['security']}|symb(oo?l|ole)(isin|cusip)|securityid|instrumentid"
_CODE = "(option|local|contract|occ|osi)(code|symbol)"
_FACE = "(face|par|nominal|principal)(value|amount)|face|nennwert"
_DESCRIPTION = (
    "contract|(security|instrument|symbol)?description|financialinstrument(description)?"
    "|produ([ck]t|it|[ck]?to)|prodotto|(security|investment|instrument|holding|company)?name"
)


def _has_numbers(cells: list[str]) -> bool:
    return not cells or any(is_number(cell) or IN_32NDS.fullmatch(cell) for cell in cells)


def _are_in_cents(cells: list[str]) -> bool:
    """True if most have one or two decimals, and none has more, as amounts of money do."""
    decimals = [len(match[1]) for cell in cells if (match := re.search(r"\.(\d*[1-9])0*$", cell))]
    return 2 * len(decimals) > len(cells) and max(decimals) == 2


def _are_words_for_sides(cells: list[str]) -> bool:
    return bool(cells) and all(sign_of(cell) and not is_number(cell) for cell in cells)


def _are_calls_and_puts(cells: list[str]) -> bool:
    kinds = {KIND_WORDS.get(key(cell)) for cell in cells}
    spelt = any(len(cell) > 2 for cell in cells) or kinds >= set(OPTIONS)
    return None not in kinds and not kinds.isdisjoint(OPTIONS) and spelt


def _number(name: str, *names: str, words: tuple[str, ...] = ()) -> Field:
    return Field(name, names, "amount", accepts=_has_numbers, words=words)


POSITIONS = Schema(
    noun="a file of positions",
    rows="positions",
    fields=[
        Field(
            "underlying",
            [
                "underlying",
                "(underlying|underlier|undl|und)(symbol|ticker|asset|name)?|root(symbol)?|basiswert",
                _TICKER,
                _SECURITY,
                _CODE,
                _DESCRIPTION,
            ],
            hint="sym|tick|pair|cross|code|coin|stock|under|papier|asset|instr|secur",
        ),
        Field("symbol", [_CODE, _TICKER, "instrument|security"]),
        Field("description", [_DESCRIPTION], descriptive=True),
        Field(
            "kind",
            [
                "kind",
                "(opt|option)(type|kind|right)|callput|putcall|(call|put)or(put|call)|right|cp(flag)?|pc",
            ],
            shows=_are_calls_and_puts,
        ),
        Field(
            "type",
            ["(instrument|security|sec|asset|contract|product|holding|investment)type", "type"],
            accepts=lambda cells: not _are_words_for_sides(cells),
        ),
        Field("category", ["asset(class|category)"]),
        Field(
            "quantity",
            [
                "quantity",
                "(net|open|position|current|total|qty|shares?)?(quantity|qty)|units|(net)?(position|pos)(size)?"
                "|size|lots|(numberof|noof|num)?contracts|st[üu]e?ck(zahl)?|anzahl|aantal|cantidad"
                "|quantit[éeà]|quantidade|antal|anteile",
                "(numberof|noof|num)?(shares|units)(held|owned|par(value)?|face)?",
                _FACE,
            ],
            "amount",
            hint="notional|nominal|amount|holding|volume|number|menge|qty|quant|share|unit|balance",
            accepts=_has_numbers,
            unlike=_are_in_cents,
        ),
        _number("face", f"{_FACE}|par|nominal"),  # of the bonds, beside the shares' quantities
        # A column called Position or Type may hold the sides. One with another name is not trusted
        # to: tax lots are long or short too, and analysts say buy or sell.
        replace(SIDE_FIELD, names=[*SIDE_FIELD.names, "position|pos|type"], shows=None),
        _number(
            "multiplier",
            "multiplier",
            "(contract|price)?(multiplier|mult)|(contract|lot)size|pointvalue|(shares|units)percontract",
        ),
        Field(
            "strike",
            [
                "(option)?strike(price|px|level)?|exerciseprice|k|basispreis",
                "(forward|fwd|contract|deal|agreed)(rate|price)",
            ],
            "number",
            hint="strik",
            words=(OF_SPOT,),
        ),
        Field("years", [f"{_SPAN}(years?|yrs|y)|years({_TO_EXPIRY})?"], "number"),
        Field("months", [f"{_SPAN}months?|months({_TO_EXPIRY})?"], "number"),
        Field("days", [f"{_SPAN}days|days({_TO_EXPIRY}|left|tolasttradingday)?|dt[em]"], "number"),
        Field(
            "expiry",
            [
                "expiry",
                f"(option)?{EXPIRY_NAME}(date|dt|day)?|lasttradingday",
                f"t|tau|tt[em]|time{_TO_EXPIRY}|tenor",
            ],
            "number",
            words=("years", "months", "days"),
        ),
        Field(
            "volatility",
            ["volatility", "(implied|impl?)?(volatility|vola?)|iv|ivol|sigma"],
            "number",
            usual=(0.02, 2.0),
            most=5.0,
            hint="vol(?!ume)",
        ),
        _number(
            "price",
            "localprice|pricelocal",
            "price",
            "(mark|mid|mtm)(price|px)?",
            "(option|clean|market|mkt|current|quoted|settlement|share|unit)(price|px)|premium",
            f"{SYNONYMS['price']}|lasttrade|ltp|kurs|koers",
            SYNONYMS["close"],
            words=(OF_SPOT,),
        ),
        _number("bid", "bid(price|px)?"),
        _number("ask", "(ask|offer)(price|px)?"),
        _number(
            "value",
            "local(market|mkt)?val(ue)?|(market|mkt)val(ue)?local|lokalewaarde|valorlocal|valeurlocale",
            "(total|ending)?(market|mkt|current|cur|mark|position|total|ending)val(ue)?"
            "|mv|netliq|(markt|kurs)wert",
            "value|waarde|wert|valor|valeur|valore|base(market|mkt)?val(ue)?",
            words=(LOCAL, BASE),
        ),
        Field("exercise", ["exercise", "(exercise|option)?style|exercise(type)?"]),
        _number("volatility_beta", "(vol|volatility|iv)beta"),
        Field("coupon", ["(coupon|cpn|kupon)(rate)?"], "number", usual=(0.001, 0.15), most=0.3),
        Field("frequency", ["(coupon|cpn|pay(ment)?)?(frequency|freq)|couponsperyear"]),
        Field("on_future", ["onfutures?"]),
        Field("spread_factor", ["spread(factor|series)"]),
        replace(
            CURRENCY_FIELD,
            names=[f"({'|'.join(QUOTED_IN)})(currency|ccy)", "currency", *CURRENCY_FIELD.names],
        ),
        # What the file says of itself, which is checked
        _number("notional value"),
        _number("spot", "(underlying|und|undl)(last|mark|spot)?(price|px)|spot(price)?"),
        Field(
            "weight",
            ["(portfolio)?weight(ing)?|(pct|percent)?of(account|acct|portfolio|nav|netassets)"],
            "number",
        ),
        Field("delta", ["(position|net)?delta"], "number"),
        Field("gamma", ["(position|net)?gamma"], "number"),
        Field("vega", ["(position|net)?vega"], "number"),
    ],
    needed=[["quantity"], ["underlying"]],
    sums=["value", "quantity"],
    complete=["underlying", "quantity"],
    keys=[
        Key(
            ("underlying", "symbol", "kind", "side", "strike", "expiry", "days", "months", "years"),
            unique=False,
        )
    ],
    parts=r"\w*(account|acct|portfolio|book|desk|strategy|fund|sleeve|broker|custodian|trader|owner"
    r"|client|entity|counterparty|depot|konto|exchange|venue|wallet)(id|name|no|number|code|type|alias)?"
    r"|(tax)?lot\w*|(trade|deal|order|position|transaction|ticket)?(id|no|number|ref)|leg\w*|term"
    r"|(trade|open|opened|opening|purchase|entry|buy|acquisition|settle|settlement)(date|time|datetime)"
    r"|(date)?(acquired|opened|purchased|bought)|ira|roth|joint|individual|brokerage|equities|options|futures",
    context=r"\w*(gain|cost|pnl|chng|chg|change|profit|return|yield|dividend|income|accrued|commission|fees?)\w*"
    r"|(un)?reali[sz]ed\w*|pricepaid|(days?|daily|todays)(low|high|range)|(bid|ask)(lots|size)|beginning\w*"
    r"|(day|daily|total|open)?p(and)?l\w*|(trade|open|opening|avg|average|purchase|entry|buy|book)(price|px|value)"
    r"|bpeffect|margin\w*|ratings?|conid|\w*theta|rho|beta\w*|\w*delta\w*|fxrate\w*|(ex|in)trinsic\w*|iv(rank|percentile)"
    rf"|{SYNONYMS['quote']}|{SYNONYMS['price']}|{SYNONYMS['close']}|(mark|mid|market|mkt)(price)?|pe(ratio)?|\d+w\w*(high|low)"
    r"|(base)?(mkt|market|current|mark|position|notional|total)?(val|value|waarde|wert|valor|valeur)\w*|of(holdings|assets)|daysopen|invested|inthemoney|itm",
    never_total=CASH,
    other_tables=(
        "exec(time|date)|timeplaced|transactiontype|ordertype|proceeds|netamount",
        "histor|trades|orders|transactions|profits|activity$",
    ),
    checked_names=True,
    ragged=True,
    arrange=plain_tables,
    most_rows=MOST_POSITIONS,
)
# A fund's list of holdings may give what each is worth, and no number of shares.
HOLDINGS = replace(POSITIONS, needed=[["value"], ["underlying"]], complete=["underlying", "value"])
