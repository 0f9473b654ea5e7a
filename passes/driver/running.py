"""Large functions: cut into regions, swept as a whole, and shared between two cores."""

from __future__ import annotations

from collections.abc import Sequence

from passes.driver.instruments import Instrument
from passes.driver.manager import PassManager, Step
from passes.driver.region_units import RegionUnits
from passes.driver.two_cores import on_two_cores
from passes.ir.functions import Module
from passes.transforms.framework import Log


def run_passes(
    module: Module,
    steps: Sequence[Step],
    log: Log,
    precision: str,
    instruments: Sequence[Instrument],
    may_fork: bool,
) -> Module:
    """Run the steps on a module of any size."""
    manager = PassManager(RegionUnits(module, log, precision), instruments)
    return manager.run_to_the_end(on_two_cores(steps) if may_fork else steps)
