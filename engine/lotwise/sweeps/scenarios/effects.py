"""The changes that scenarios make to SKUs: values that are set, and values that are scaled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lotwise.kernel.model.row import DAYS_PER_YEAR, UnitFlags
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers
from lotwise.options import Options
from lotwise.parameters.model_parameters import PAYMENT_TERMS
from lotwise.parameters.payment_terms import NO_TERMS, Payment, TermCodes, parse_terms
from lotwise.parameters.registry import (
    DISCOUNT_DAYS,
    DISCOUNT_RATE,
    LEVERS,
    OPTION_LEVERS,
    PARAMETERS,
)
from lotwise.parameters.spec import ParameterSpec
from lotwise.planning.candidates import Skus
from lotwise.sweeps.axes import Axis
from lotwise.sweeps.scenarios.scenario_sets import Booleans, Step

USUAL_DISCOUNT_DAYS = 10.0
DISCOUNT_LEVERS = (DISCOUNT_RATE, DISCOUNT_DAYS)
# Slots whose forms differ by a unit of time: each one's field of UnitFlags.
_UNIT_OF = {
    "demand": "periods_per_year",
    "supplier_credit": "years_per_supplier_unit",
    "customer_credit": "years_per_customer_unit",
}
# Slots whose forms differ by more than a unit: each one's switch for the relative form.
RELATIVE = {
    "holding_cost": "holding_is_rate",
    "rented_holding_cost": "rented_is_rate",
    "capacity": "capacity_in_days",
}
_TERMS = PARAMETERS[PAYMENT_TERMS]


def is_other_kind(spec: ParameterSpec, unit_flags: UnitFlags) -> bool:
    """Whether `spec` is a rate or days where `unit_flags` has money or units, or the reverse."""
    return spec.slot in RELATIVE and bool(spec.switches) != getattr(unit_flags, RELATIVE[spec.slot])


def in_unit_of(unit_flags: UnitFlags, spec: ParameterSpec, values: Floats) -> Floats:
    """Convert values of `spec` to the unit that `unit_flags` gives to its slot."""
    unit = _UNIT_OF.get(spec.slot)
    if unit is None:
        return values * spec.scale
    return values * float(spec.switches.get(unit, 1.0) / getattr(unit_flags, unit))


def _precedence(change: tuple[Axis, Floats]) -> tuple[bool, bool]:
    """Within a step, settings come before factors, and parameters before other levers."""
    axis, _ = change
    return axis.scales, axis.spec.name in LEVERS


def _by_row(values: Floats, kind: Integers) -> Floats:
    """Spread values by kind and scenario over the SKUs, one scenario after another."""
    if len(values) == 1:
        return np.repeat(values[0], len(kind))
    return values.T[:, kind].ravel()


@dataclass
class Effect:
    """The net result of some steps, as arrays by kind of SKU and scenario.

    A setting, unless it is NaN, replaces the SKU's own value. A factor then multiplies the result.
    """

    settings: dict[ParameterSpec, Floats] = field(default_factory=dict)
    factors: dict[str, Floats] = field(default_factory=dict)  # by slot

    @classmethod
    def of(cls, steps: Sequence[Step], meets: Booleans, group: Integers | None = None) -> "Effect":
        """`meets` flags the conditions that each kind of SKU meets, and `group` has its group."""
        effect = cls()
        for where, changes in steps:
            chosen = meets[:, where]
            for axis, values in sorted(changes, key=_precedence):
                if values.ndim == 2 and group is not None:  # a probe, with a line for each group
                    values = values[group]
                applies = ~np.isnan(values) & (chosen | (axis.spec in OPTION_LEVERS))
                if not applies.any():
                    continue
                if axis.scales:
                    effect._scale(axis.spec, values, applies)
                else:
                    effect._set(axis.spec, values, applies)
        return effect

    def _scale(self, spec: ParameterSpec, values: Floats, applies: Booleans) -> None:
        self.factors[spec.slot] = self.factors.get(spec.slot, 1.0) * np.where(applies, values, 1.0)

    def _set(self, spec: ParameterSpec, values: Floats, applies: Booleans) -> None:
        """Set values, and undo the earlier changes that they override."""
        for other, earlier in self.settings.items():
            if other.slot == spec.slot or (spec == _TERMS and other in DISCOUNT_LEVERS):
                earlier[applies] = np.nan
        self.settings[spec] = np.where(applies, values, self.settings.get(spec, np.nan))
        if spec.slot in self.factors:
            self.factors[spec.slot][applies] = 1.0

    def option_values(self, options: Options) -> dict[str, float | None]:
        """The options that are levers, as the first scenario has them."""
        limits = {}
        for spec in OPTION_LEVERS:
            given = self.settings[spec].flat[0] if spec in self.settings else np.nan
            value = getattr(options, spec.name) if np.isnan(given) else float(given)
            factor = self.factors[spec.slot].flat[0] if spec.slot in self.factors else 1.0
            limits[spec.name] = None if value is None else float(value * factor)
        return limits

    def applied(self, skus: Skus, kind: Integers, scenarios: int, labels: Sequence[str]) -> Skus:
        """All the SKUs as the first scenario has them, then as the second has, and so on."""
        if scenarios > 1:
            skus = skus.take(np.tile(np.arange(len(kind)), scenarios))
        settings = {spec: _by_row(values, kind) for spec, values in self.settings.items()}
        inputs = skus.inputs
        slots = {*self.factors, *(spec.slot for spec in settings)} - LEVERS.keys()
        # Relative slots come last, because they need the final price and demand.
        for slot in sorted(slots, key=lambda slot: slot in RELATIVE):
            of_slot = {
                spec: values
                for spec, values in settings.items()
                if spec.slot == slot and spec != _TERMS
            }
            inputs = _with_settings(inputs, slot, of_slot)
            if slot in self.factors:
                scaled = inputs[slot] * _by_row(self.factors[slot], kind)
                inputs = inputs.with_values(**{slot: scaled})
        terms = _changed_terms(skus.terms, settings, inputs, labels)
        return replace(skus, inputs=inputs, terms=terms)


def _with_settings(inputs: Inputs, slot: str, settings: dict[ParameterSpec, Floats]) -> Inputs:
    """Set one slot. Where relative and absolute forms are mixed, all become absolute."""
    if any(is_other_kind(spec, inputs.unit_flags) for spec in settings):
        switch = RELATIVE[slot]
        base = inputs.demand / DAYS_PER_YEAR if slot == "capacity" else inputs.column("unit_cost")
        own = inputs[slot] * (base if getattr(inputs.unit_flags, switch) else 1.0)
        absolute = inputs.unit_flags._replace(**{switch: False})
        inputs = replace(inputs.with_values(**{slot: own}), unit_flags=absolute)
        settings = {
            spec: values * base if spec.switches else values for spec, values in settings.items()
        }
    for spec, values in settings.items():
        converted = in_unit_of(inputs.unit_flags, spec, values)
        inputs = inputs.with_values(**{slot: np.where(np.isnan(values), inputs[slot], converted)})
    return inputs


def _discounted(option: tuple[Payment, ...], rate: float, days: float) -> tuple[Payment, ...]:
    """The same net terms with one discount. What is NaN stays as in the terms' first discount."""
    if not option:
        return option
    net = option[0]
    early = option[1] if len(option) > 1 else Payment(USUAL_DISCOUNT_DAYS)
    if np.isnan(days):
        days = early.days
    if np.isnan(rate):
        rate = early.discount
    if not rate:
        return (net,)
    return net, Payment(min(days, net.days), rate, early.month_end and days == early.days)


def _changed_terms(
    own: TermCodes | None,
    settings: dict[ParameterSpec, Floats],
    inputs: Inputs,
    labels: Sequence[str],
) -> TermCodes | None:
    """Each row's payment terms, after the settings of terms, credit periods and discounts."""
    credits = [spec for spec in settings if spec.slot == _TERMS.slot]
    sets_discount = any(spec in settings for spec in DISCOUNT_LEVERS)
    if own is None or not (credits or sets_discount):
        return own
    codes = own.codes.astype(np.int64)
    options = [*own.options, *map(parse_terms, labels)]
    for spec in credits:
        given = ~np.isnan(settings[spec])
        if spec == _TERMS:
            codes[given] = settings[spec][given] + len(own.options)
        else:
            codes[given] = NO_TERMS
    if sets_discount:
        _set_discounts(codes, options, settings, inputs)
    return TermCodes(codes, options)


def _set_discounts(
    codes: Integers,
    options: list[tuple[Payment, ...]],
    settings: dict[ParameterSpec, Floats],
    inputs: Inputs,
) -> None:
    """Add an option for each distinct pair of terms and discount, and point its rows at it."""
    days_per_unit = inputs.unit_flags.years_per_supplier_unit * DAYS_PER_YEAR
    credit_days = inputs.column("supplier_credit") * days_per_unit
    columns = {"code": codes, "net": np.where(codes == NO_TERMS, credit_days, 0.0)}
    for spec in DISCOUNT_LEVERS:
        columns[spec.name] = settings[spec] if spec in settings else np.full(len(codes), np.nan)
    rows = pl.DataFrame(columns).with_row_index()
    distinct = rows.group_by(*columns, maintain_order=True).agg("index")
    for code, net_days, rate, days, alike in distinct.iter_rows():
        if not np.isnan([rate, days]).all() and net_days >= 0:
            option = (Payment(net_days),) if code == NO_TERMS else options[code]
            options.append(_discounted(option, rate, days))
            codes[alike] = len(options) - 1
