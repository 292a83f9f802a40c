"""The parameters that --joint reads. Each belongs to a whole purchase order."""

from lotwise.parameters.spec import Kind, ParameterSpec

JOINT_PARAMETERS = (
    ParameterSpec(
        name="shared_order_cost",
        slot="shared_order_cost",
        kind=Kind.MONEY,
        unit="currency an order",
        meaning="the cost of one purchase order, whatever is on it",
        required_with="--joint",
        option="joint",
        unit_words=("order",),
    ),
    ParameterSpec(
        name="min_order_value",
        slot="min_order_value",
        kind=Kind.MONEY,
        unit="currency",
        meaning="the least that a purchase order may be worth",
        blank_is_zero=True,
        option="joint",
        other_option="orders",
        lookalikes="mov minorderamount minspend",
    ),
)
JOINT_SLOTS = tuple(spec.slot for spec in JOINT_PARAMETERS)
