"""The spellings of a name, and the usual names of the columns that many tables share."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_PERCENT = "(pct|percent|inpercent)?"
EXPIRY_NAME = "(option|contract)?(expiry|expiration|expires|expire|exp|maturity|verfall)"

# Each pattern must match the whole `key` of a name.
SYNONYMS = {
    # When
    "date": "(trade|trading|business|value|price|obs|observation|asof|local|gmt|utc)?"
    "(dates?|datetime|timestamp|dt)(utc|gmt|local|ms)?|asof|(unix|epoch)(time|timestamp)?(ms)?|datum|fecha|data|(交易)?日期|日付|年月日|日時|дата|날짜|일자",
    "other date": f"{EXPIRY_NAME}(date)?|(settle|settlement|delivery|payment|pay|paid|report"
    "|reported|ex|exdiv|exdividend|record|issue|run|load|updated?|end|close|closed)(date|at|on)",
    "year": "(accident|loss|occurrence|underwriting|policy|calendar|claim|fiscal|event)?(year|yr)"
    "(ofloss)?|yy|yyyy|ay|(schaden)?jahr|ann[ée]e|a[ñn]o|anno|jaar|год|年|年度|年份",
    "quarter": "quarter|qtr|quartal|trimestre|квартал|季度",
    "month": "month|mm|mon|monat|mois|mes|mese|месяц|月|月份",
    "day": "day|dayofmonth|dd|tag|jour|d[ií]a|giorno|день|日",
    "period": "period|per|week|dayofyear",
    "time": "(trade|local|gmt|utc|bar|open|start)?times?(ofday)?(utc|gmt|local|ms|e[sd]?t|cet)?"
    "|hhmm(ss)?|(uhr)?zeit|время|时间|時刻|時間",
    "hour": "hour(ending|beginning|ofday)?|hr|he|hh|stunde|heure|hora|ora|час|小时",
    "minute": "minutes?|min",
    "second": "seconds?|sec",
    # Prices, by falling preference
    "adjusted close": "(adj|adjusted)clos(e|ing)(price)?|(close|price)(adj|adjusted)|adjprice"
    "|調整後終値",
    "close": "clos(e|ing)(last|price)?|priceclose|schluss(kurs)?|cl[oô]ture|cierre|chiusura"
    "|fechamento|slotkoers|收[盘盤][价價]?|終値|(цена)?закрыти[ея]|종가|zamkni[eę]cie",
    "price": "(px)?last(price)?|price|dernier|zuletzt|[uú]ltimo|settle|nav|цена|价格|価格|基準価額",
    "quote": "(adj|adjusted|px|price)?(open|opening|high|low|bid|ask|mid|vwap|wap|volume|vol"
    "|turnover|(net|pct|percent)?(change|chg)(pct|percent)?|prev(ious)?close|preclose)(price)?|(tick|real|quote|total)vol(ume)?|open(interest|int)|oi|(numberof|noof)?trades|transactions|marketcap|erster|er[öo]ffnung(skurs)?|(tages)?(hoch|tief)|volumen|st[üu]e?cke|umsatz|ouverture|ouv|(plus)?(haut|bas)|apertura|abertura|m[áa]xim[oa]|m[íi]nim[oa]|massimo|var|открытие|макс(имум)?|мин(имум)?|объ[её]м|изм|[开開][盘盤][价價]?|最[高低][价價]?|成交[量额]|涨跌[幅额]|始値|高値|安値|出来高|前日比|시가|고가|저가|거래량|otwarcie|najwy[zż]szy|najni[zż]szy|wolumen",
    "amount": "(total|daily|net|claim|loss|pl|pnl)?(loss|losses|claims?|amount|size|value|severity"
    "|returns?|ret|pnl|pl|pandl|profit)|schaden|убыток|损失|損失額?",
    # Whose
    "ticker": "(stock)?(ticker|symbol|tickersymbol)|тикер|(股票|证券)代码|銘柄(コード)?",
    "security": "ric|isin|cusip|sedol|permno|secid|asset|instrument|security",
    "row number": r"|unnamed\d+|index|id|no|nr|row|obs|rownames",
    "remark": r"\w*(name|comments?|description|notes?|remarks?|label|title|source)"
    "|scenario|sim(ulation)?|trial|path|state|outcome|event|weekday|dayofweek|dow|ampm|timezone|tz|bezeichnung|название|名称|銘柄名",
    "trait": "sector|industry|country|region|exchange|market|venue|assetclass",
    # How likely
    "probability": "(scenario|state|outcome)?(probability|probabilities|proba?|pmf|chance)"
    f"{_PERCENT}|wahrscheinlichkeit|probabilit[éeà]|probabilidade?|вероятность|概率|確率",
    "sample weight": "(scenario|sample|sampling|obs|observation|row|case|importance)?"
    "(weights?|wt|wgt)",
    # Holdings
    "weight": "(portfolio|target)?(weights?|weighting|allocation|gewicht(ung)?|anteil|poids|peso)"
    f"{_PERCENT}|вес|доля|权重|比率|ウェイト",
    "side": "side|direction|longshort|buysell|ls|bs|action|(position|trade)(side|type|direction)",
}

# A column with one of these words in its name may scale or adjust the one that is read.
_ADJUSTING = re.compile(
    r"\b(dividends?|divs?|splits?|factors?|adjustment|multiplier|scale|units?|fx|rates?|currency"
    r"|ccy|weights?|w|probability|prob|p|likelihood|frequency|freq|counts?|number|quantity|qty"
    r"|shares|position|side|sign|direction|leverage|notional|exposure|deductible|retention|limit"
    r"|recovery|recoveries|inflation|cpi|coupon|accrued|distributions?|flows?|censored)\b"
)


def words(name: str) -> str:
    """A name in lower case, with single spaces between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"^\d+[a-z]?\.\s", "", spaced).casefold()))


@lru_cache(4096)
def key(name: str) -> str:
    """Equal for the spellings of one name."""
    return words(name).replace(" ", "")


def means(name: str, *roles: str) -> bool:
    short = key(name)
    return len(short) < 100 and any(re.fullmatch(SYNONYMS[role], short) for role in roles)


def mentions(name: str, *roles: str) -> bool:
    """The name or one of its words means that, as in QQQ.Close or Date_2."""
    return means(name, *roles) or any(
        means(word.rstrip("0123456789") or word, *roles) for word in words(name).split()[:12]
    )


def is_identifier(name: str) -> bool:
    """Such as ClaimID or Policy no."""
    last = words(name).rpartition(" ")[2]
    return means(name, "row number") or last in ("id", "no", "nr", "ref", "code", "key")


def adjusting_words(names: Iterable[str]) -> set[str]:
    return {word for name in names for word in _ADJUSTING.findall(words(name))}


def says_percent(name: str) -> bool:
    return (
        bool(re.search(r"%|\uff05|percent|prozent", name, re.IGNORECASE))
        or "pct" in words(name).split()
    )


_TIMES = ("date", "time", "day", "month", "quarter", "year", "period")


def is_date_name(name: str) -> bool:
    return means(name, *_TIMES)


def names_dates(name: str) -> bool:
    return mentions(name, *_TIMES) or key(name).endswith(("date", "datum", "日期", "日付"))
