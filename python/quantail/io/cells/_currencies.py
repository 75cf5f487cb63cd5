"""Currencies, by their codes and their signs."""

import re

from quantail.io.cells._kinds import CURRENCY

# ISO 4217's, less funds and metals, with the offshore yuan and London's pence.
CODES = frozenset(
    """AED ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BMD BND BOB BRL BSD BWP BYN CAD CDF CHF CLP
    CNH CNY COP CRC CZK DKK DOP DZD EGP ETB EUR FJD GBP GBX GEL GHS GNF GTQ HKD HNL HRK HTG HUF IDR
    ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KRW KWD KYD KZT LAK LBP LKR LYD MAD MDL MGA MKD MMK
    MNT MOP MUR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD
    RUB RWF SAR SDG SEK SGD SLE THB TJS TND TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND XAF XCD XDR
    XOF XPF YER ZAR ZMW""".split()  # noqa: SIM905
)
_SPELLINGS = {
    "USD": "$|US$|us dollar|us dollars|u.s. dollar",
    "EUR": "€|euro|euros",
    "GBP": "£|sterling|pound sterling|british pound",
    "JPY": "¥|円|yen|japanese yen",
    "CHF": "fr.|swiss franc",
    "CNY": "元|rmb|yuan",
    "INR": "₹|rs|rs.",
    "CAD": "C$|CA$|canadian dollar",
    "AUD": "A$|AU$|australian dollar",
    "HKD": "HK$",
    "BRL": "R$",
}
_CODE_OF = {
    spelling.casefold(): code for code, all_ in _SPELLINGS.items() for spelling in all_.split("|")
}
SIGN = re.compile(CURRENCY)


def currency_of(text: str) -> str | None:
    """Returns the code of a currency's code, sign or name, or None for other text."""
    if text == "GBp":
        return "GBX"
    return text.upper() if text.upper() in CODES else _CODE_OF.get(text.casefold())


def are_currencies(cells: list[str]) -> bool:
    """True for a column of currencies. ALL, AMD and TRY alone are more likely something else."""
    distinct = {cell for cell in cells if not cell.isdecimal()}
    codes = [code for cell in distinct if (code := currency_of(cell))]
    most = 2 * sum(cell in distinct for cell in cells) > len(cells)
    return most and len(codes) > 0.75 * len(distinct) and not set(codes) <= {"ALL", "AMD", "TRY"}


def currencies_in(text: str) -> list[str]:
    """Returns the currencies that a heading or a description names by their codes."""
    return [word for word in re.findall(r"\b[A-Z]{3}\b", text) if SIGN.fullmatch(word)]
