"""Settle all that can be known before the first row: the features, and each parameter's source."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lotwise.errors import InputError
from lotwise.features.all_features import every_kind, wanted_kinds
from lotwise.files.columnar.output_folder import digest
from lotwise.files.table import Table
from lotwise.forks import is_polars_usable
from lotwise.options import Options
from lotwise.parameters.binding.bind import bind
from lotwise.parameters.binding.feeds import Binding
from lotwise.parameters.binding.intake import settle
from lotwise.parameters.binding.one_currency import (
    amount_claims,
    check_one_currency,
    first_clash,
    stated_currencies,
)
from lotwise.parameters.expressions.sql_words import UnknownColumnError
from lotwise.parameters.headers.advice import MissingParameterError
from lotwise.parameters.registry import OFFERS_PREFIX
from lotwise.pipeline.output_columns import earlier_results
from lotwise.pipeline.side_tables import SideTables, catalogue_key
from lotwise.pipeline.sum_checks import check_rows_agree
from lotwise.planning.checks.counted_twice import check_counted_once, orders_today
from lotwise.planning.checks.table_doubts import history_notes, own_eoq_header
from lotwise.planning.feature import Feature
from lotwise.planning.planner import Planner
from lotwise.tables.keys import find_supplier

_NO_SIDES = SideTables()


def wanted_features(options: Options, sides: SideTables = _NO_SIDES) -> list[Feature]:
    """The features that these options may use. They are not settled yet."""
    return [kind(options, sides.of_features) for kind in wanted_kinds(options)]


def with_earlier_plan(table: Table, options: Options) -> Options:
    """The options under which to explain or sweep a table, which may be an earlier plan."""
    results = earlier_results(table.headers)
    if not results:
        return options
    for kind in every_kind():
        options = kind.for_earlier_plan(table, results, options)
    return options


def bind_catalogue(
    options: Options,
    headers: list[str],
    sides: SideTables = _NO_SIDES,
    axes: Mapping[str, Any] | None = None,
) -> Binding:
    """`bind`, for a table that may be an earlier plan, and that features may complete."""
    features = wanted_features(options, sides)
    for summing in sides.summings:
        options = replace(options, columns={**options.columns, **summing.columns})
    for feature in features:
        options = feature.catalogue_options(options, headers)
    for name in options.columns:
        if str(name).startswith(OFFERS_PREFIX):
            raise InputError(f"--column {name} is for the offers. Add --offers, or drop it.")
    options = replace(options, ignore=[*options.ignore, *sorted(earlier_results(headers))])
    return bind(options, headers, axes=axes, features=features)


def _currency_notes(
    table: Table, binding: Binding, features: Sequence[Feature], options: Options
) -> list[str]:
    """Stop at a mix of currencies. One between SKUs that are never compared spoils only totals."""
    claims = amount_claims(binding.feeds.values(), table)
    stated = stated_currencies(table, options) if is_polars_usable() else []
    for feature in features:
        own_claims = feature.currency_claims()
        if own_claims is not None:
            claims += [*stated, *own_claims]
    check_one_currency(claims)
    clash = first_clash(stated)
    if not clash:
        return []
    return [
        f"The SKUs are in different currencies: {clash[0].place} and {clash[1].place}. Nothing "
        "was converted, so the totals mean nothing, and a row is right only if all its amounts "
        "are in one currency. Convert them, with an expression in --column."
    ]


def settle_planner(
    catalogue: Table, options: Options, sides: SideTables, axes: Mapping[str, Any] | None = None
) -> Planner:
    """`axes` are a sweep's, as `bind` takes them."""
    key = catalogue_key(catalogue.headers, options)
    table = sides.onto(catalogue)
    try:
        binding = settle(bind_catalogue(options, table.headers, sides, axes), table)
    except (MissingParameterError, UnknownColumnError) as error:
        error.args = ("\n".join([str(error), *table.notes]),)  # which may say why
        raise
    wanted = wanted_features(options, sides)
    notes = [*binding.notes, *_currency_notes(table, binding, wanted, options)]
    if is_polars_usable():
        notes += history_notes(catalogue, key)
        if orders_today(binding) and axes is None:
            notes += check_counted_once(table, key, binding, sides.joins)
    binding = replace(binding, notes=tuple(notes))

    # A planner is sent to workers. A Dask client cannot be, and no table need be sent twice.
    sendable = replace(options, cluster=None, offers=None, join=(), scenarios=None, history=None)
    if options.history is not None:
        sendable = replace(sendable, reorder="lead_time" in binding.feeds)
    supplier = find_supplier(table.headers)
    features = []
    for feature in wanted:
        feature = replace(feature, options=sendable, binding=binding, key=key, supplier=supplier)
        if settled := feature.settled(table):
            features.append(settled)
    unread = [h for h in table.headers if h not in (*options.ignore, *binding.headers)]
    sums = [summing.about for summing in sides.summings]
    planner = Planner(
        sendable, binding, features, sides.joins, key, supplier, own_eoq_header(unread), sums
    )
    if sums:
        read = [*binding.headers, *planner.headers, *options.joint, *options.by]
        check_rows_agree(sides.summings, binding, [h for h in read if h != planner.own_eoq])
    return planner


def side_digests(planner: Planner) -> list[str | None]:
    """What changes when a table beside the catalogue does. It is part of a folder's format."""
    of_features = [feature.table_digest() for feature in planner.features if feature.table_option]
    of_joins = [digest([j.index.keys.to_list(), j.frame.write_json()]) for j in planner.joins]
    return [*(of_features or [None]), *of_joins]
