"""Made-up figures in the forms that vendors export."""

import numpy as np
import pandas as pd
import pytest
from bank_files import (
    BALANCE,
    MARKET,
    PRICES,
    SHARES,
    VALUES,
    WITH_SHARES,
    assert_is_the_panel,
    mended,
    refusal,
    warned,
    wide,
    write,
)

from guaranty.datasets import read_panel

PERMNOS = {"AAA": 10001, "BBB": 10002}
SPLIT = (PRICES.bank == "AAA") & (PRICES.date >= "2021-01-20")


def crsp(**changes):
    columns = {
        "PERMNO": PRICES.bank.map(PERMNOS),
        "date": PRICES.date.dt.strftime("%Y%m%d"),
        "TICKER": PRICES.bank,
        "PRC": PRICES.price,
        "SHROUT": PRICES.bank.map(SHARES) * 1000,
    }
    return write("crsp.csv", pd.DataFrame(columns | changes))


def compustat(**changes):
    columns = {"gvkey": BALANCE.bank.map({"AAA": "001", "BBB": "002"}), "datadate": BALANCE.date}
    columns |= {"tic": BALANCE.bank, "ltq": BALANCE.liabilities}
    return write("compustat.csv", pd.DataFrame(columns | changes))


def test_crsp_thousands_meet_compustat_millions():
    assert_is_the_panel(read_panel(crsp(), compustat()))
    assert_is_the_panel(read_panel(crsp(), BALANCE))


def test_a_negative_crsp_price_is_a_quote():
    assert_is_the_panel(read_panel(crsp(PRC=PRICES.price * np.tile([1, -1], 30)), compustat()))


def test_crsp_codes_for_missing_returns():
    returns = ["C", "B", "-66.0", "-99", *["0.01"] * 56]
    read = read_panel(crsp(RET=returns, RETX=0.5), compustat()).market["return"]
    assert read[:4].isna().all() and (read[4:] == 0.01).all()


def test_cfacpr_takes_a_split_out_of_the_price():
    factor = np.where(SPLIT, 2, 1)
    shares = PRICES.bank.map(SHARES) * 1000 * factor
    panel = read_panel(
        crsp(PRC=PRICES.price / factor, SHROUT=shares, CFACPR=2 / factor), compustat()
    )
    assert_is_the_panel(panel)
    np.testing.assert_allclose(panel.market.price, PRICES.price / 2)
    assert not panel.warnings


@pytest.mark.parametrize("filed_as", ["AAA", "OLD"])
def test_a_permno_keeps_its_history_when_its_ticker_changes(filed_as):
    tickers = PRICES.bank.mask(PRICES.index < 10, "OLD").mask(PRICES.index == 29, "")
    file = compustat(tic=BALANCE.bank.replace("AAA", filed_as))
    assert_is_the_panel(read_panel(crsp(TICKER=tickers), file))


def test_permnos_link_where_tickers_differ():
    file = compustat(
        tic=BALANCE.bank.map({"AAA": "BBB", "BBB": "X.1"}), LPERMNO=BALANCE.bank.map(PERMNOS)
    )
    assert_is_the_panel(read_panel(crsp(), file))


def test_a_reused_ticker_is_not_one_history():
    panel = read_panel(
        crsp(PERMNO=PRICES.bank.map(PERMNOS).mask(PRICES.index < 10, 9)), compustat()
    )
    assert panel.market.bank.value_counts().to_dict() == {"BBB": 30, "AAA": 20, "AAA (9)": 10}


def test_two_share_classes_are_refused():
    assert "classes" in refusal(crsp(TICKER="AAA"), compustat())


def test_compustat_period_end_figures_yield_to_daily_ones():
    file = compustat(datadate=np.tile(PRICES.date[[0, 20]], 2), prccq=1.0, cshoq=2.0, mkvaltq=3.0)
    assert read_panel(crsp(), file).market.market_value.tolist() == VALUES.market_value.tolist()


def test_assets_less_equity_fill_gaps_in_liabilities():
    gaps = BALANCE.liabilities.where(BALANCE.index != 1)
    equity = BALANCE.liabilities.where(BALANCE.index != 1, 90) / 10  # next to none in the gap
    assert_is_the_panel(
        read_panel(crsp(), compustat(ltq=gaps, atq=BALANCE.liabilities + equity, seqq=equity))
    )


@pytest.mark.parametrize("by_ticker", [False, True])
def test_yfinance(by_ticker):
    close = wide(PRICES, "price").rename_axis("Date")
    fields = {"Adj Close": close * 0.9, "Close": close, "High": close + 1, "Volume": close * 0 + 5}
    frame = pd.concat(fields, axis=1, names=["Price", "Ticker"])
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame
    frame.to_csv("y.csv")
    frame.to_excel("y.xlsx")
    frame.to_parquet("y.parquet")
    write("titled.csv", "# Source: Yahoo\n" + frame.to_csv())
    for source in (frame, "y.csv", "y.xlsx", "y.parquet", "titled.csv"):
        panel = read_panel(source, WITH_SHARES)
        assert_is_the_panel(panel)
        np.testing.assert_allclose(panel.market.price, PRICES.price * 0.9)
        assert not panel.warnings


def test_bloomberg_under_one_column_of_dates():
    lines = ["Start Date,1/1/2021", "End Date,", "", ",AAA US Equity,,BBB US Equity,"]
    lines += [",Last Price,Current Market Cap" * 2, "Dates" + ",PX_LAST,CUR_MKT_CAP" * 2]
    for day, rows in MARKET.groupby("date"):
        cells = rows[["price", "market_value"]].to_numpy().ravel()
        lines.append(",".join([f"{day:%m/%d/%Y}", *map(str, cells)]))
    panel = read_panel(write("b.csv", "\n".join(lines)), BALANCE)
    assert panel.market.market_value.tolist() == VALUES.market_value.tolist()
    assert panel.balance.bank.unique().tolist() == ["AAA US Equity", "BBB US Equity"]


def test_bloomberg_with_dates_for_each_bank():
    first, second = VALUES[:30].to_numpy(), [*VALUES[35:].to_numpy(), *[("", "", "")] * 5]
    lines = ["AAA,,,BBB,", "Date,CUR_MKT_CAP,,Date,CUR_MKT_CAP"]
    lines += [f"{a[1]},{a[2]},,{b[1]},{b[2]}" for a, b in zip(first, second, strict=True)]
    market = read_panel(write("b.csv", "\n".join(lines)), BALANCE).market
    assert market.to_numpy().tolist() == VALUES.drop(range(30, 35)).to_numpy().tolist()


def test_quantmod_joins_bank_and_field():
    close = wide(PRICES, "price")
    table = pd.concat([close.add_suffix(".Close"), (close + 1).add_suffix(".High")], axis=1)
    assert_is_the_panel(read_panel(table, WITH_SHARES))


def split_balance():
    later = {"bank": ["AAA"], "date": [pd.Timestamp("2021-02-05")], "shares": [800.0]}
    return pd.concat([WITH_SHARES, pd.DataFrame(later)])


def test_a_split_between_share_counts_leaves_market_value_whole():
    panel = read_panel(PRICES.assign(price=PRICES.price / np.where(SPLIT, 2, 1)), split_balance())
    assert_is_the_panel(panel)
    assert warned(panel, "split", "AAA on 2021-01-20")


def test_splits_that_cannot_be_placed_are_warned_of():
    assert warned(read_panel(PRICES, split_balance()), "adjusted for splits", "AAA on 2021-02-05")
    halved = PRICES.assign(price=PRICES.price / np.where(SPLIT, 2, 1))
    assert warned(read_panel(halved, WITH_SHARES), "after the last share count", "2021-01-20")


def test_adjusted_prices_alone_are_warned_of():
    panel = read_panel(PRICES.rename(columns={"price": "Adj Close"}), WITH_SHARES)
    assert warned(panel, "adjusted price × shares")


def test_shares_are_never_taken_from_the_future():
    balance = WITH_SHARES.assign(date=np.tile(PRICES.date[[10, 20]], 2))
    panel = read_panel(PRICES, balance)
    assert panel.market.date.min() == PRICES.date[10]
    assert warned(panel, "before the first share count")


def test_monthly_returns_are_not_taken_for_daily_ones():
    monthly = VALUES.iloc[[0, 19, 29]].drop(columns="market_value").assign(ret=0.05)
    panel = read_panel(VALUES, monthly, BALANCE)
    assert "return" not in panel.market and warned(panel, "Returns", "AAA")


@pytest.mark.parametrize("count", [3.82, 4.3, 2.85, 1.46])
def test_buybacks_and_grants_hide_no_split(count):
    books = split_balance().replace({800.0: 400 * count})
    assert warned(read_panel(PRICES, books), "adjusted for splits", f"×{count}")
    assert not read_panel(PRICES, books.replace({400.0: 400 * count})).warnings  # as advised
    split = round(count) if count > 2 else 1.5
    panel = read_panel(PRICES.assign(price=PRICES.price / np.where(SPLIT, split, 1)), books)
    before = panel.market.date < "2021-02-05"
    np.testing.assert_allclose(panel.market.market_value[before], VALUES.market_value[before])


@pytest.mark.parametrize(("split", "gain"), [(2, 1.12), (1.5, 1.25), (0.1, 0.6), (2, 2)])
def test_a_split_or_an_issue_in_crsp_needs_no_mending(split, gain):
    factor, value = np.where(SPLIT, split, 1), np.where(SPLIT, gain, 1)
    shares = PRICES.bank.map(SHARES) * 1000 * factor
    panel = read_panel(crsp(PRC=PRICES.price * value / factor, SHROUT=shares), compustat())
    np.testing.assert_allclose(panel.market.market_value, VALUES.market_value * value)
    assert not panel.warnings


def test_compustat_restatements_are_left_out():
    restated = pd.read_csv(compustat(datafmt="SUMM_STD", ltq=5.0))
    assert_is_the_panel(
        read_panel(crsp(), pd.concat([pd.read_csv(compustat(datafmt="STD")), restated]))
    )


@pytest.mark.parametrize("corner", ["Name", "Code"])
def test_datastream_states_no_units_but_has_them(corner):
    fields = {"Name": ["MARKET VALUE", "TOTAL LIABILITIES"], "Code": ["MV", "WC03351"]}[corner]
    pattern = "{} - {}" if corner == "Name" else "{}({})"
    tables = wide(VALUES, "market_value"), wide(BALANCE, "liabilities") * 1000
    named = (
        t.rename(columns=lambda b, f=f: pattern.format(b, f))
        for t, f in zip(tables, fields, strict=True)
    )
    table = pd.concat(named, axis=1, sort=True).rename_axis(corner).reset_index()
    assert_is_the_panel(read_panel(write("request.csv", table)))


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("EQY_DVD_YLD_12M", {}),
        ("EQY_DVD_YLD_IND", {"columns": {"dividend_yield": "EQY_DVD_YLD_IND"}}),
        ("TR.DividendYield", {}),
        ("Payout (%)", {"columns": {"equity_yield": "Payout (%)"}}),
    ],
)
def test_a_yield_on_the_share_price_becomes_one_on_assets(header, options):
    market = read_panel(VALUES.assign(**{header: 3.0}), BALANCE, **options).market
    paid = market.dividend_yield * (VALUES.market_value + np.repeat([1_160_000, 12_500], 30))
    np.testing.assert_allclose(paid, 0.03 * VALUES.market_value)


def test_a_plain_dividend_yield_that_is_too_high_for_assets_is_warned_of():
    values = VALUES.assign(**{"Dividend yield": 0.015})
    assert warned(read_panel(values, BALANCE), "yield on the share price")
    assert mended(values, BALANCE).market.dividend_yield.max() < 0.0015
    assert not read_panel(VALUES.assign(dividend_yield=0.001), BALANCE).warnings


def test_the_users_own_factor_converts_a_vendors_yield():
    panel = read_panel(VALUES.assign(EQY_DVD_YLD_12M=2.0), BALANCE, scale={"dividend_yield": 5e-4})
    assert (panel.market.dividend_yield == 0.001).all()


@pytest.mark.parametrize(
    ("name", "books"),
    [
        ("BBB", WITH_SHARES),
        ("AAA.L", WITH_SHARES),
        ("AAA", WITH_SHARES.assign(equity=[2e4, 2e4, 900, 900])),
    ],
)
def test_one_bank_in_pence_is_warned_of_with_a_mend_that_works(name, books):
    prices = PRICES.assign(price=PRICES.price * np.where(PRICES.bank == name[:3], 100, 1))
    sources = [table.replace(name[:3], name) for table in (prices, books)]
    assert warned(read_panel(*sources), "pence", f"units of: {name}.")
    panel = mended(*sources)
    np.testing.assert_allclose(panel.market.market_value, VALUES.market_value)
    assert not panel.warnings
    assert "Unknown bank" in refusal(*sources, scale={"price:ZZZ": 0.01})


def test_prices_that_say_they_are_in_pence():
    in_pence = PRICES.bank == "BBB"
    prices = PRICES.assign(price=PRICES.price * np.where(in_pence, 100, 1))
    assert_is_the_panel(
        read_panel(prices.assign(currency=np.where(in_pence, "GBp", "GBP")), WITH_SHARES)
    )
    headed = PRICES.drop(columns="price").assign(**{"Close (GBX)": PRICES.price * 100})
    for scale in ({}, {"price": 0.01}, {"market_value": 0.01}):
        assert_is_the_panel(read_panel(headed, WITH_SHARES, scale=scale))


def test_bloombergs_dividend_yield_is_known_by_its_neighbours():
    values = VALUES.rename(columns={"market_value": "CUR_MKT_CAP"}).assign(DIVIDEND_YIELD=0.2)
    market = read_panel(values, BALANCE).market
    paid = market.dividend_yield * (VALUES.market_value + np.repeat([1_160_000, 12_500], 30))
    np.testing.assert_allclose(paid, 0.002 * VALUES.market_value)


def test_both_mends_of_a_yield_in_percent_work_together():
    values = VALUES.assign(**{"Dividend yield": 3.0})
    assert "--scale dividend_yield=0.01" in refusal(values, BALANCE)
    panel = mended(values, BALANCE, scale={"dividend_yield": 0.01})
    expected = read_panel(VALUES.assign(equity_yield=0.03), BALANCE)
    np.testing.assert_allclose(panel.market.dividend_yield, expected.market.dividend_yield)
    assert not panel.warnings


@pytest.mark.parametrize("field", ["MV", "MVC"])
def test_datastreams_codes_under_any_corner(field):
    values = wide(VALUES, "market_value").add_suffix(f"({field})~U$")
    books = wide(BALANCE, "liabilities").add_suffix("(WC03351)~U$") * 1000
    assert_is_the_panel(read_panel(values, books))


def test_a_last_price_that_is_repeated_after_delisting_is_warned_of():
    padded = VALUES.market_value.mask((VALUES.index > 4) & (VALUES.index < 30)).ffill()
    panel = read_panel(VALUES.assign(market_value=padded), BALANCE)
    assert warned(panel, "never moves again after: AAA on 2021-01-08.")
