"""A plan that was made in a shared warehouse keeps its space when it is explained or swept."""

from dataclasses import replace

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.options import Options
from lotwise.parameters.forms import OFFERS_PREFIX, form_named
from lotwise.parameters.headers import read_header
from lotwise.planning.result_columns import earlier_results

_ALLOCATED = "allocated_capacity"


def within_allocated_space(table: Table, options: Options) -> Options:
    """The options, with each SKU held to the space that the table's own plan gave it."""
    if options.space is not None or _ALLOCATED not in earlier_results(table.headers):
        return options
    if _ALLOCATED in map(str, (*options.ignore, *options.columns.values())):
        return options
    cure = f"To plan without that warehouse, say --ignore {_ALLOCATED}."
    batches = table.batches([_ALLOCATED, "order_qty"])
    if any(batch[_ALLOCATED].ne_missing(batch["order_qty"]).any() for batch in batches):
        slot, rule = "capacity", "keeps its allocated_capacity, and rents space beyond it"
    elif options.offers is None:
        slot, rule = "max_order_qty", "rents nothing, so it orders at most its allocated_capacity"
    else:
        raise InputError(
            f"{table.name} was planned in a shared warehouse, which an offer's own limits could "
            f"overrun. Give the same --space and --no-rent again. {cure}"
        )
    table.notes.append(f"{table.name} was planned in a shared warehouse. Each SKU {rule}. {cure}")
    constants, columns, fill = (
        {
            name: value
            for name, value in given.items()
            if name.startswith(OFFERS_PREFIX) or form_named(name).slot != slot
        }
        for given in (options.constants, options.columns, options.fill)
    )
    ignore = [*options.ignore]
    if slot != "capacity":  # what that plan set aside must stay aside
        ignore += [h for h in table.headers if (r := read_header(h)) and r.form.slot == "capacity"]
    columns[slot] = _ALLOCATED
    return replace(options, constants=constants, columns=columns, fill=fill, ignore=ignore)
