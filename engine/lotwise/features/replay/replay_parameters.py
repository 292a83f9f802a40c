"""Today's min/max, which a replay follows beside the plan."""

from lotwise.parameters.spec import FINITE, Kind, ParameterSpec

REPLAY_PARAMETERS = (
    ParameterSpec(
        name="current_reorder_point",
        slot="current_reorder_point",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the stock at or below which you order today",
        bounds=FINITE,
        blank_is_absent=True,
        option="replan_every",  # which every replay has
        on_request="lotwise replay",
        since=(1, 2),
        lookalikes="reorderpoint reorderlevel rop minstock minlevel currentmin min",
    ),
    ParameterSpec(
        name="current_max_stock",
        slot="current_max_stock",
        kind=Kind.QUANTITY,
        unit="units",
        meaning="the stock that you order up to today",
        blank_is_zero=True,
        option="replan_every",  # which every replay has
        on_request="lotwise replay",
        since=(1, 2),
        lookalikes="maxstock maxlevel orderupto orderuptolevel currentmax max",
    ),
)
REPLAY_SLOTS = tuple(spec.slot for spec in REPLAY_PARAMETERS)
