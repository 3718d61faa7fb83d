"""Work out from a sheet's head which columns hold each quantity."""

from collections import Counter
from dataclasses import replace

from .across import dates_across, item_column
from .cells import as_text, distinct, matches, tidy
from .errors import listing
from .headers import Layout, Pick, Unrecognised, dates_down, with_keys, with_second_names
from .profiles import PROFILES
from .roles import DETAILS, PRICES, is_detail
from .sheet import Sheet
from .unit_words import is_unit, key, split_brackets, stated_unit, title_unit, words
from .vocabulary import Meaning, Vocabulary
from .wide_headers import bank_columns, joined_headers, other_names, stacked_headers


def find_layout(sheet: Sheet, vocabulary: Vocabulary, told: str | None) -> Layout:
    """`told` is the quantity that the user says the file holds."""
    vocabulary = vocabulary.for_sheet(sheet)
    layout = dates_across(sheet, vocabulary)
    if layout is None:
        first = _without_unwanted_rows(dates_down(sheet, vocabulary))
        layout = with_keys(with_second_names(first, vocabulary), vocabulary)
    else:
        first = layout
    titles = [*sheet.titles, *layout.captions]
    named = next(filter(None, map(vocabulary.quantity_in, titles)), None)
    if told and not (named and named.role == told):
        named = Meaning(told)

    if layout.identifiers or "value" in layout.keys:
        layout = _long(layout, vocabulary, named, is_told=bool(told))
    else:
        layout = _wide(replace(layout, headers=first.headers), vocabulary, named)
    _check_found(layout, vocabulary, told)
    picks = [_with_unit(pick, layout, titles) for pick in _preferred(layout, vocabulary)]
    return replace(layout, picks=_in_the_totals_unit(picks))


def _without_unwanted_rows(layout: Layout) -> Layout:
    unwanted = {name: rows for profile in PROFILES for name, rows in profile.leave_out.items()}
    for at, header in enumerate(layout.headers):
        if pattern := unwanted.get(key(header)):
            found = matches(as_text(layout.sheet.columns[at]), f"^ *({pattern}) *$")
            if found.any() and not found.all():
                sheet = layout.sheet.only(~found)
                note = f"{sheet.origin.name}: left out {found.sum():,} rows for their {header}."
                layout = replace(layout, sheet=sheet, notes=(*layout.notes, note))
    return layout


def _headed(layout: Layout, vocabulary: Vocabulary) -> list[Pick]:
    """The columns whose headers name a quantity. One headed "Securities" may hold their names."""
    return [
        Pick(at, layout.headers[at], meaning)
        for at in layout.spare
        for meaning in vocabulary.figures_under(layout.headers[at])
        if meaning.is_chosen or not (meaning.role in DETAILS and layout.sheet.is_wordy(at))
    ]


def _long(layout: Layout, vocabulary: Vocabulary, named: Meaning | None, is_told: bool) -> Layout:
    """A table with a column of banks, or of values."""
    sheet, picks = layout.sheet, _headed(layout, vocabulary)
    unknown = [at for at in layout.spare if not vocabulary.meaning(layout.headers[at])]
    numeric = [at for at in unknown if sheet.holds_numbers(at)] if is_told or not picks else []
    values = [layout.keys["value"]] if "value" in layout.keys else numeric
    if not picks and len(values) == 1 and (melted := _melted(layout, vocabulary, values[0])):
        return melted
    # The user's word names any one spare column; a title, only one called "value".
    is_named = is_told or ("value" in layout.keys and not picks)
    if named and is_named and len(values) == 1 and not _give(picks, named.role):
        header = layout.headers[values[0]]
        meaning = replace(named, unit=_value_unit(named.role, header) or named.unit)
        picks.append(Pick(values[0], header, meaning))
    return replace(layout, picks=picks)


def _melted(layout: Layout, vocabulary: Vocabulary, values: int) -> Layout | None:
    """A table with a column of values, and one that says what each is."""
    sheet, keys = layout.sheet, layout.keys
    items = item_column(sheet, vocabulary, [keys["item"]]) if "item" in keys else None
    if items is None:
        vague = [keys[role] for role in ("name", "code", "id") if role in keys]
        items = item_column(sheet, vocabulary, [*layout.spare, *vague])
    if (items := keys.get("item") if items is None else items) is None:
        return None
    picks = []
    for item in distinct(sheet.columns[items])[1]:
        for meaning in vocabulary.figures_under(tidy(item)):
            unit = meaning.role != "shares" and _value_unit(meaning.role, layout.headers[values])
            meaning = replace(meaning, unit=meaning.unit or unit or None)
            picks.append(Pick(values, tidy(item), meaning, item=item))
    keys = {role: at for role, at in keys.items() if at != items}
    return replace(layout, picks=picks, keys=keys | {"item": items}) if picks else None


def _value_unit(role: str, header: str) -> float | None:
    """The unit of a column such as "value_usd" or "Figure (EUR m)"."""
    unit = split_brackets(role, header)[1] or title_unit(role, header)
    return unit or stated_unit(role, " ".join(word for word in words(header) if len(word) == 3))


def _wide(layout: Layout, vocabulary: Vocabulary, named: Meaning | None) -> Layout:
    """A table whose head names its banks, or that holds only one."""
    picks = _headed(layout, vocabulary)
    others = [at for at in layout.spare if not vocabulary.meaning(layout.headers[at])]
    others += [layout.keys["issue"]] if "issue" in layout.keys else []  # IID is a ticker too
    are_tickers = named and all(p.meaning.is_code and p.meaning.role != named.role for p in picks)
    if are_tickers and len(others) >= max(len(picks), 1):  # such as AT or RET
        picks, others = [], sorted({*others, *(pick.column for pick in picks)})
    picks = (
        stacked_headers(layout, vocabulary, layout.row)
        or picks
        or joined_headers(layout, vocabulary, others)
        or (named and bank_columns(layout, others, named))
        or stacked_headers(layout, vocabulary, layout.row + 1)
        or _headed(with_second_names(layout, vocabulary), vocabulary)
    )
    picks = [pick for pick in picks if not (pick.bank and layout.sheet.is_wordy(pick.column))]
    layout = replace(layout, picks=picks)
    if not picks:
        return _long(layout, vocabulary, None, is_told=False)
    if any(pick.header for pick in picks):
        return layout
    # In a table with a column for each bank, a ticker such as DAY can pass for another header.
    passed = sorted({*layout.spare, *layout.keys.values()} - set(others))
    names = [layout.headers[at] for at in passed if layout.sheet.holds_numbers(at)]
    name = layout.sheet.origin.name
    doubt = f"{name}: not read as a bank: {listing(names)}. If it is one, rename it."
    return replace(layout, other_names=other_names(layout), warnings=(doubt,) * bool(names))


def _give(picks: list[Pick], quantity: str) -> bool:
    """Whether the columns hold a quantity, or what it is made from."""
    roles = {pick.meaning.role for pick in picks}
    priced = not roles.isdisjoint(PRICES)
    made = {
        "liabilities": {"assets", "book_equity"} <= roles,
        "market_value": priced and "shares" in roles,
        "deposits": "insured_deposits" in roles,
        "dividend_yield": "equity_yield" in roles,
    }
    return quantity in roles or made.get(quantity, priced and quantity in PRICES)


def _check_found(layout: Layout, vocabulary: Vocabulary, told: str | None) -> None:
    sheet, keys, name = layout.sheet, layout.keys, layout.sheet.origin.name
    found = listing(filter(None, layout.headers), 12)
    is_read = any(pick.meaning.role not in ("volume", "price_divisor") for pick in layout.picks)
    # Some of a regulator's files only say who each bank is.
    if _give(layout.picks, told) if told else is_read or vocabulary.file_name:
        return
    mend = f"Name one, as with {vocabulary.mend(told or 'liabilities')}."
    as_one = "give the file as market_value=FILE or liabilities=FILE."
    if "value" in keys:  # its rows, and not its headers, may name the quantities
        labels = [keys["item"]] if "item" in keys else [*layout.spare, *layout.identifiers.values()]
        cells = (tidy(text) for at in labels[:2] for text in distinct(sheet.columns[at])[1][:99])
        found = listing(filter(None, cells), 12) or found
        mend += f" If all its figures are of one quantity, {as_one}" * ("item" not in keys)
    elif item_column(sheet, vocabulary, [*layout.spare, *keys.values()]) is not None:
        mend = f"Its rows name quantities, so name their figures with {vocabulary.mend('value')}."
    elif not (layout.identifiers or told):
        mend += f" If each is a bank, {as_one}"
    wanted = f"{told} column" if told else "column known as market_value, liabilities or the like"
    raise Unrecognised(f"{name} has no {wanted} among: {found}. {mend}")


def _preferred(layout: Layout, vocabulary: Vocabulary) -> list[Pick]:
    """Of several columns for one quantity and bank, those with the best name."""
    chosen = {pick.meaning.role for pick in layout.picks} & set(vocabulary.columns or ())
    overruled = {"adjusted_price", "price_divisor"} - chosen if "price" in chosen else set()
    picks = [pick for pick in layout.picks if pick.meaning.role not in overruled]
    counts = Counter((pick.meaning.role, pick.bank) for pick in picks)
    rivals = (p for p in picks if counts[p.meaning.role, p.bank] > 1 and not p.meaning.recipe)
    empty = {pick for pick in rivals if layout.sheet.is_empty(pick.column)}
    picks = [pick for pick in picks if pick not in empty]
    ranked = sorted(picks, key=lambda pick: -pick.meaning.rank)
    best = {(pick.meaning.role, pick.bank): pick.meaning.rank for pick in ranked}
    return [pick for pick in picks if pick.meaning.rank == best[pick.meaning.role, pick.bank]]


def _with_unit(pick: Pick, layout: Layout, titles: list[str]) -> Pick:
    """Take a unit from a row of units or from a title, where the header states none."""
    role, unit = pick.meaning.role, pick.meaning.unit
    if unit not in (None, 1) or (pick.meaning.is_code and unit):
        return pick
    below = [cells[pick.column] for cells in layout.sheet.head[layout.row + 1 :]]
    stated = [stated_unit(role, cell) for cell in below if is_unit(cell) and cell != pick.bank]
    stated += (title_unit(role, title) for title in titles)
    return _in_unit(pick, max(filter(None, stated), default=unit))


def _in_the_totals_unit(picks: list[Pick]) -> list[Pick]:
    """A detail of a balance sheet that states no unit is in that of its totals."""
    totals = {p.meaning.unit for p in picks if p.meaning.role in ("liabilities", "assets")}
    unit = totals.pop() if len(totals) == 1 else None
    return [_in_unit(p, p.meaning.unit or unit) if is_detail(p.meaning.role) else p for p in picks]


def _in_unit(pick: Pick, unit: float | None) -> Pick:
    return replace(pick, meaning=replace(pick.meaning, unit=unit))
