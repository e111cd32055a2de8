"""The options that give a fit its budget, in bits or in an FPGA's block RAMs."""

import re
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options.core import CoreOptions

if TYPE_CHECKING:
    from lutbox.optimisers.sizing.candidates import Budget


@dataclass(frozen=True)
class BudgetOptions:
    budget: str | None = option(
        None, "AMOUNT", "Choose the best LUT within this many bits (200k), or block RAMs of --target."
    )
    target: str | None = option(
        None, "PART", "Count --budget in this FPGA's block RAMs, for a core with the options below."
    )

    def parsed(self, core: CoreOptions) -> "Budget | None":
        """Read the budget: bits, such as `200k`; with a target, block RAMs; or a target's name, for all of them."""
        from lutbox.optimisers.sizing.candidates import Budget

        if (text := self.budget) is None:
            if self.target or core != CoreOptions():
                raise LutboxError("--target and the core's options go with --budget")
            return None
        number = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([kM]?)(?:bits?)?", text.strip().replace("K", "k"))
        if number is None and not re.match(r"[a-zA-Z]", text):
            raise LutboxError(f"--budget {text}: give bits (200k, 1.5M), block RAMs with --target, or a target's name")
        if number and not self.target:
            return Budget(int(float(number[1]) * {"": 1, "k": 1e3, "M": 1e6}[number[2]]))
        if number and not text.strip().isdecimal():
            raise LutboxError(f"--budget {text}: with --target the budget is a whole number of block RAMs")
        from lutbox_rtl.targets import TARGETS, estimate_block_rams, target_name

        name = target_name(self.target if number and self.target else text)
        cost = partial(estimate_block_rams, target=name, build=core.build())
        amount = int(text) if number else TARGETS[name].block_rams
        return Budget(amount, f"{TARGETS[name].family.block} block RAMs", cost)
