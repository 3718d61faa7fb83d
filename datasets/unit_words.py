"""The words of a header or a title, and the unit that they state."""

import re
import unicodedata
from functools import lru_cache

from .roles import PRICES, is_amount, is_fraction

MILLION, PERCENT, BASIS_POINT = 1e6, 0.01, 1e-4
# The first word of each is its name in notes.
_SIZES = {
    1e3: "thousands thousand k th 000 000s x1000 tsd teur kusd keur usdk eurk 千 千元 千円 тыс",
    1e4: "myriads 万 万元 万股",
    1e5: "lakhs lakh",
    1e6: "millions million m mm mn mln mil mio millionen musd meur usdm usdmm eurm"
    " 백만원 百万 百万元 百万円 млн",
    1e7: "crores crore",
    1e8: "亿 亿元 亿股 億 億円 억원",
    1e9: "billions billion b bn bln mrd milliarden usdbn eurbn млрд",
    1e12: "trillions trillion t tn trn 万亿",
}
MAGNITUDES = {word: size for size, names in _SIZES.items() for word in names.split()}
UNIT_NAMES = {size: names.split()[0] for size, names in _SIZES.items()} | {
    BASIS_POINT: "basis points",
    PERCENT: "percent",
    1: "whole units",
    1e4: "ten thousands",
    1e8: "hundred millions",
}
_CODES = "USD EUR GBP JPY CNY CHF CAD AUD SEK NOK DKK INR KRW HKD BRL RUB PLN ZAR MXN SGD"
CURRENCIES = {
    **{code.lower(): code for code in _CODES.split()},
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "rmb": "CNY", "元": "CNY", "円": "JPY"},
    **{"$": "", "¥": "", "dollars": "", "euros": "EUR"},  # "" where several share the sign
}
_FRACTIONS = {
    **dict.fromkeys(("%", "pct", "percent"), PERCENT),
    **dict.fromkeys(("bp", "bps", "points"), BASIS_POINT),
    **dict.fromkeys(("decimal", "decimals", "fraction"), 1.0),
}
_HUNDREDTHS = re.compile(r"(?<![A-Za-z])(GBp|ZAc|(?i:gbx|zac|ila|pence|cents))(?![A-Za-z])")
_LINKS = ("in", "of", "us", "rs", "s", "basis", "gbx", "zac", "ila", "pence", "cents")
UNIT_WORDS = frozenset({*MAGNITUDES, *CURRENCIES, *_FRACTIONS, *_LINKS})


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and unit signs of a text, without case or accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()
    return tuple(re.findall(r"[^\W_]+|[%$€£¥₹₩]", unicodedata.normalize("NFC", plain)))


def key(text: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(words(text))


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "USD m"."""
    return UNIT_WORDS.issuperset(words(text))


def stated_unit(role: str, text: str) -> float | None:
    """The unit, fit for a role, in words such as "(EUR bn)" or "%". A currency alone is 1."""
    found = words(text)
    if is_fraction(role):
        found = [word for word in found if word != "points" or "basis" in found]
        sizes = {_FRACTIONS[word] for word in found if word in _FRACTIONS}
        if role not in ("spread", "rate"):
            sizes.discard(BASIS_POINT)  # return_BP is a company's
        return sizes.pop() if len(sizes) == 1 else None
    if sizes := {MAGNITUDES[word] for word in found if word in MAGNITUDES}:
        return sizes.pop() if len(sizes) == 1 and is_amount(role) else None
    if role in PRICES and _HUNDREDTHS.search(text):
        return 0.01
    is_money = (is_amount(role) or role in PRICES) and _FRACTIONS.keys().isdisjoint(found)
    return 1.0 if is_money and any(word in CURRENCIES for word in found) else None


def split_brackets(role: str, text: str) -> tuple[str, float | None]:
    """A name, and the unit in brackets after it, as in "JPM (USD bn)"."""
    brackets = re.search(r"[(（\[].*|%", text)
    unit = stated_unit(role, brackets[0]) if brackets and is_unit(brackets[0]) else None
    return (text[: brackets.start()].strip(), unit) if brackets and unit else (text, None)


def title_unit(role: str, title: str) -> float | None:
    """The unit in a title: that of "in USD millions", not of "banks over $10 billion"."""
    found = words(re.sub(r"(?i)shares in \w+", "", title))
    if role in ("spread", "rate"):
        return stated_unit(role, title)
    sizes = {
        MAGNITUDES[word]
        for before, word in zip(["", *found], found, strict=False)
        if word in MAGNITUDES and not before.isdigit() and (len(word) > 2 or before in CURRENCIES)
    }
    return sizes.pop() if len(sizes) == 1 and is_amount(role) and role != "shares" else None


def stated_currencies(text: str) -> set[str]:
    """The currencies that a text names unmistakably."""
    return {CURRENCIES[word] for word in words(text) if CURRENCIES.get(word)}
