"""What a column can be."""

# Amounts that refine a balance sheet, but that no calibration depends on.
DETAILS = ("insured_deposits", "domestic_deposits", "noncurrent_loans", "securities")
BALANCE_ITEMS = ("liabilities", "assets", "book_equity", "deposits", *DETAILS)
PRICES = ("price", "adjusted_price")
FRACTIONS = ("return", "dividend_yield", "equity_yield", "insured_share")
QUANTITIES = ("market_value", "shares", *PRICES, *BALANCE_ITEMS, *FRACTIONS)
FIGURES = (*QUANTITIES, "price_divisor", "volume")
# What each class of a bank's shares has of its own.
PER_SECURITY = ("market_value", "shares", *PRICES, "price_divisor", "return", "equity_yield")

# Codes that outlast a change of name: first a security's, then a firm's.
SECURITY_IDS = ("permno", "issue")
FIRM_IDS = ("gvkey", "permco", "rssd", "cert")
PERMANENT_IDS = (*SECURITY_IDS, *FIRM_IDS)
# In the order in which they are preferred as a bank's name in the panel.
IDENTIFIERS = (
    *("bank", "ticker", "name", "isin", "cusip", "id", "code"),
    *("cik", "cert", "lei", "permco", "permno", "gvkey", "rssd"),
)
AIDS = ("issue", "item", "value", "unit", "currency")
ROLES = (*IDENTIFIERS, "date", *AIDS, *FIGURES)


def is_fraction(role: str) -> bool:
    """Whether a role's figures may be in percent."""
    return role in FRACTIONS or role in ("spread", "rate")


def is_detail(role: str) -> bool:
    """Whether a role is one of DETAILS, or a column that was asked for by its header."""
    return role in DETAILS or (role not in ROLES and not is_fraction(role))


def is_amount(role: str) -> bool:
    """Whether a role's figures may be in thousands."""
    return role in ("market_value", "shares", *BALANCE_ITEMS) or is_detail(role)
