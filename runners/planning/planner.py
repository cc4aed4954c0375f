"""From a configuration to a plan, in five steps. Every mistake that can be found without running is found here."""

from ..plugins.watchdog import watched
from .arrangement import arrange
from .code_checks import check_code
from .config import DEFAULT_OUT, Config, SearchPath
from .edits import tell_of_edits
from .grid_plan import plan_of_the_grid
from .inputs import Stored, read_inputs
from .notes import tell_of_idle_values, tell_of_other_sweeps
from .plan import Plan
from .stages import with_its_stages
from .sweep_keys import execution_of


def make_plan(config: Config, search: SearchPath, command: str, stored: Stored | None = None) -> Plan:
    """With `stored`, it is a sweep that a folder has planned before, and whose user has had its warnings."""
    execution, is_default_out = execution_of(config), config.pop(DEFAULT_OUT, False)
    with watched(execution.timeout):
        folder = execution.existing_folder()
        inputs = read_inputs(config, search, execution, folder, stored)
        arrangement = arrange(config, inputs)
        grid = plan_of_the_grid(config, command, execution, inputs, arrangement, stored)
        plan = with_its_stages(grid, config, inputs.entries, arrangement, stored, folder)
        check_code(grid, arrangement.crossing.held_out, folder)

        if arrangement.is_a_grid and not stored:
            tell_of_idle_values(arrangement.designs, arrangement.crossing)
        if folder and not stored:
            tell_of_edits(plan, folder)
        if folder and is_default_out:
            tell_of_other_sweeps(plan, folder)
    return plan
