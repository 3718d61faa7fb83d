"""What column names mean: the usual ones, and the vendors' with their units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

ITEMS = ("insured_deposits", "noncurrent_loans", "securities")
EXTRAS = tuple(f"extra {number}" for number in range(8))
AMOUNTS = (
    "market_value",
    "shares",
    "liabilities",
    "assets",
    "book_equity",
    "deposits",
    *ITEMS,
    *EXTRAS,
)
PRICES = ("price", "adjusted_price")
RATIOS = ("return", "dividend_yield", "insured_share")
QUANTITIES = (*AMOUNTS, *PRICES, *RATIOS)
PERMANENT_IDS = ("permno", "gvkey", "rssd", "cert")
LABELS = ("bank", "ticker", "name", "isin", "cusip", "id")

THOUSAND, MILLION, PERCENT = 1e3, 1e6, 0.01

# Where a file has several names for one thing, the earliest here is read.
_USUAL = {
    "date": "date dates tradedate tradingdate dlycaldt mthcaldt caldt datadate observationdate"
    " asofdate asof pricedate periodend periodended periodending periodenddate quarterend"
    " fiscaldateending balancesheetdate reportdate reportingdate repdte datum stichtag fecha data"
    " 日期 交易日期 截止日期 报告期 日付 날짜 일자 дата trddt accper datetime timestamp day"
    " datacqtr quarter qtr yearquarter quartal trimestre period month time year",
    "bank": "bank banks bankid banque banco banca банк 银行 銀行 은행",
    "ticker": "ticker tickers tic symbol symbols tickersymbol ric stockcode stkcd tscode"
    " 股票代码 证券代码 代码 股票代號 銘柄コード 종목코드 тикер",
    "name": "bankname name company companyname firm institution institutionname institut entity"
    " entityname issuer security instrument comnam conm 股票简称 证券简称 名称 namefull",
    "isin": "isin",
    "cusip": "cusip",
    "id": "id code firmid companyid cik lei permco",
    "permno": "permno lpermno",
    "gvkey": "gvkey",
    "cert": "cert",
    "insured_deposits": "insureddeposits covereddeposits",
    "noncurrent_loans": "noncurrentloans",
    "securities": "securities",
    "rssd": "rssd rssdid idrssd rssd9001",
    "market_value": "marketvalue marketcap marketcapitalization marketcapitalisation"
    " marketvalueofequity marketvalueequity marketequity equitymarketvalue equityvalue mktcap mcap"
    " mktval mktvalue marketval equitymarketcap capitalization capitalisation capitalizations"
    " marketcaps marketvalues"
    " companymarketcap marktkapitalisierung marktwert borsenwert capitalisationboursiere"
    " capitalizacionbursatil 总市值 市值 總市值 時価総額 시가총액 капитализация",
    "price": "close closeprice closingprice closelast priceclose price prices shareprice"
    " stockprice lastprice last schlusskurs kurs cours cloture cierre precio"
    " 收盘价 收盘 收盤價 終値 종가 цена",
    "adjusted_price": "adjustedprice adjclose adjustedclose closeadjusted adjprice adjusted"
    " adjustedcloseprice totalreturnindex",
    "return": "return returns totalreturn stockreturn dailyreturn simplereturn rendite 收益率",
    "shares": "sharesoutstanding shares outstandingshares commonsharesoutstanding numberofshares"
    " sharecount sharesout ordinarysharesnumber commonstocksharesoutstanding 总股本",
    "liabilities": "totalliabilities liabilities totalliabilitiesnetminorityinterest totalliab"
    " totalliabs totliab liabilitiestotal bookliabilities verbindlichkeiten fremdkapital"
    " pasivototal 负债合计 总负债 负债总计 負債合計 負債總額 부채총계 обязательства",
    "assets": "totalassets assets assetstotal bookassets bilanzsumme totalactif activototal"
    " 资产总计 总资产 資產總額 資産合計 総資産 자산총계 активы",
    "book_equity": "bookequity totalequity totalequitygrossminorityinterest bookvalueofequity"
    " totalshareholdersequity totalstockholdersequity shareholdersequity stockholdersequity"
    " totalshareholderequity bookvalue equity eigenkapital capitauxpropres patrimonioneto"
    " 所有者权益合计 股东权益合计 純資産 자본총계",
    "deposits": "deposits totaldeposits customerdeposits einlagen"
    " kundeneinlagen 吸收存款 存款 預金",
    "dividend_yield": "dividendyield divyield dividendyields dividendenrendite 股息率",
    "volume": "volume vol pxvolume",
    "currency": "currency curcd curcdq curcdd",
    "unit": "unit units einheit unite unidad 单位",
    "item": "item variable field quantity metric indicator",
    "value": "value values amount wert",
}

# Names that could as well be tickers, with their units: CRSP, Compustat, Bloomberg, the FDIC and
# the Federal Reserve's FR Y-9C.
_CODES: tuple[tuple[str, str, float | None], ...] = (
    ("market_value", "dlycap mthcap", THOUSAND),
    ("market_value", "mkvaltq mkvalt", MILLION),
    ("market_value", "curmktcap historicalmarketcap mve mv cap caps", None),
    ("price", "prc dlyprc mthprc prccd prccm pxlast prccq prccf", None),
    ("adjusted_price", "totreturnindexgrossdvds", None),
    ("price_divisor", "cfacpr dlycumfacpr ajexdi ajexm", None),
    ("return", "ret dlyret mthret retx logreturn logreturns logret", None),
    ("shares", "shrout", THOUSAND),
    ("shares", "cshoc", 1.0),
    ("shares", "cshom", 1.0),
    ("shares", "cshoq csho eqyshout bsshout", MILLION),
    ("liabilities", "ltq lt", MILLION),
    ("liabilities", "bhck2948", THOUSAND),
    ("liabilities", "bstotliab2 liab", None),
    ("assets", "atq at", MILLION),
    ("assets", "bhck2170", THOUSAND),
    ("assets", "bstotasset asset", None),
    ("book_equity", "teqq teq seqq seq ceqq ceq", MILLION),
    ("deposits", "dptcq dptc", MILLION),
    ("deposits", "bscustomerdeposits dep", None),
    ("book_equity", "eq", None),
    ("noncurrent_loans", "nclnls", None),
    ("securities", "sc", None),
    ("insured_share", "estins", PERCENT),
    ("dividend_yield", "eqydvdyld12m eqydvdyldind", PERCENT),
)
QUARTER_HEADERS = ("quarter", "qtr", "yearquarter", "quartal", "trimestre")
CRSP_PRICES = ("prc", "dlyprc", "mthprc")
CRSP_RETURNS = ("ret", "dlyret", "mthret", "retx")
LOG_RETURNS = ("logreturn", "logreturns", "logret")
# Compustat's fundamentals repeat these at period ends, a little differently from daily files.
LAST_RESORTS = ("mkvaltq", "mkvalt", "prccq", "prccf", "cshoq", "csho", "bsshout")

MAGNITUDES = {
    word: size
    for size, words in {
        THOUSAND: "k 000 000s x1000 thousand thousands tsd teur kusd keur usdk eurk"
        " 千 千元 千円 тыс",
        1e4: "万 万元 万股",
        1e5: "lakh lakhs",
        MILLION: "m mm mn mln mil mio million millions millionen musd meur usdm eurm"
        " 百万 百万元 百万円 млн",
        1e7: "crore crores",
        1e8: "亿 亿元 亿股 億 億円",
        1e9: "b bn bln billion billions mrd milliarden usdbn eurbn млрд",
        1e12: "t tn trn trillion trillions 万亿",
    }.items()
    for word in words.split()
}
CURRENCIES = {
    **{
        code.lower(): code for code in re.findall(r"\w+", "USD EUR GBP JPY CNY CHF CAD AUD SEK NOK")
    },
    **{
        code.lower(): code for code in re.findall(r"\w+", "DKK INR KRW HKD BRL RUB PLN ZAR MXN SGD")
    },
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "rmb": "CNY", "元": "CNY", "円": "JPY"},
    **{"$": "", "¥": "", "dollars": "", "euros": "EUR"},  # "" where several share the sign
}
_PERCENT_WORDS = frozenset({"%", "pct", "percent"})
_UNIT_WORDS = frozenset({*MAGNITUDES, *CURRENCIES, *_PERCENT_WORDS, "in", "of", "us", "rs", "s"})
# In a title, these make an item only a part of the balance sheet's total.
_PARTS = re.compile(
    r"\b(other|net|term|(non)?current|liquid|fixed|(in)?tangible|trading|derivative|contingent"
    r"|subordinated|foreign|interbank|bearing|earning|preferred|minority|tier ?[12]|cet ?1)\b"
)


@dataclass(frozen=True)
class Meaning:
    """What a header says of its column."""

    role: str
    word: str = ""
    rank: int = -1
    unit: float | None = None
    is_code: bool = False


def _known() -> dict[str, Meaning]:
    entries = [(role, names, None, False) for role, names in _USUAL.items()]
    entries += [(role, names, unit, True) for role, names, unit in _CODES]
    known: dict[str, Meaning] = {}
    for role, names, unit, is_code in entries:
        for name in names.split():
            known[key(name)] = Meaning(role, key(name), len(known), unit, is_code)
    return known


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and unit signs of a text, without case or accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()
    return tuple(re.findall(r"[^\W_]+|[%$€£¥₹₩]", unicodedata.normalize("NFC", plain)))


def key(text: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(words(text))


_KNOWN = _known()


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "USD m"."""
    return _UNIT_WORDS.issuperset(words(text))


def stated_unit(text: str) -> float | None:
    """The unit that words such as "(EUR bn)" or "%" state. A currency alone is whole units."""
    found = words(text)
    sizes = {MAGNITUDES[word] for word in found if word in MAGNITUDES}
    if sizes:
        return sizes.pop() if len(sizes) == 1 else None
    if _PERCENT_WORDS.intersection(found):
        return PERCENT
    return 1.0 if any(word in CURRENCIES for word in found) else None


def bracketed_unit(header: str) -> float | None:
    """The unit in the brackets of a header that is not a known name."""
    brackets = re.search(r"[(\[].*|%", header)
    return stated_unit(brackets[0]) if brackets and is_unit(brackets[0]) else None


def title_unit(title: str) -> float | None:
    """The unit of money in a title: that of "in USD millions", not of "banks over $10 billion"."""
    found = words(title)
    sizes = {
        MAGNITUDES[word]
        for before, word in zip(["", *found], found, strict=False)
        if word in MAGNITUDES and not before.isdigit() and (len(word) > 2 or before in CURRENCIES)
    }
    return sizes.pop() if len(sizes) == 1 else None


def stated_currencies(text: str) -> set[str]:
    """The currencies that a text names unmistakably."""
    return {CURRENCIES[word] for word in words(text) if CURRENCIES.get(word)}


@lru_cache(maxsize=4096)
def usual_meaning(header: str) -> Meaning | None:
    """The meaning of a known name, which may have a unit after it."""
    found = words(header)
    for length in range(len(found), 0, -1):
        if meaning := _KNOWN.get("".join(found[:length])):
            unit = stated_unit(" ".join(found[length:]))
            if unit is None:
                return meaning if length == len(found) else None
            if meaning.role in PRICES and unit == 1:
                return meaning
            fits = meaning.role in (RATIOS if unit == PERCENT else AMOUNTS)
            return replace(meaning, unit=unit) if fits else None
        if found[length - 1] not in _UNIT_WORDS:
            break
    return None


class Vocabulary:
    """The known names, overridden by the user's own."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self.columns = columns
        self._chosen = {key(header): role for role, header in columns.items()}
        self.seen: set[str] = set()

    def meaning(self, header: str) -> Meaning | None:
        """What a header, or a sheet's name, stands for."""
        usual = usual_meaning(header)
        role = self._chosen.get(key(header)) if self._chosen and header else None
        if role is None:
            return usual
        self.seen.add(role)
        if usual and usual.role == role:
            return replace(usual, rank=-1)
        return Meaning(role, unit=bracketed_unit(header))

    def role(self, header: str) -> str | None:
        """The role alone of `meaning`."""
        meaning = self.meaning(header)
        return meaning.role if meaning else None

    def quantity_in(self, title: str) -> Meaning | None:
        """The one quantity that a file's or sheet's name speaks of, as "bank_market_cap" does."""
        if (whole := self.meaning(title)) and whole.role in QUANTITIES:
            return whole
        found = words(title)[:12]
        if {"per", "to", "on", "ratio", "growth", "change", "weighted"}.intersection(found):
            return None
        for length in range(len(found) - 1, 0, -1):
            runs = ("".join(found[at : at + length]) for at in range(len(found) - length + 1))
            named = [_KNOWN[run] for run in runs if run in _KNOWN]
            named = [m for m in named if m.role in QUANTITIES and not m.is_code]
            if named:
                alike = len({meaning.role for meaning in named}) == 1
                if not alike or _is_another_item(named[0].role, found):
                    return None
                return replace(named[0], unit=title_unit(title))
        return None


def _is_another_item(role: str, title: tuple[str, ...]) -> bool:
    """Whether a title is such as "Other liabilities" or "Total liabilities and equity"."""
    if role == "liabilities" and {"equity", "capital"}.intersection(title):
        return True
    is_item = role in ("liabilities", "assets", "book_equity", "deposits")
    return is_item and bool(_PARTS.search(" ".join(title)))
