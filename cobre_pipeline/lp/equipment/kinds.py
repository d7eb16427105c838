"""The formulation of each kind of equipment that `Stage` lists, from the module of the same name in this folder."""

from collections.abc import Mapping
from importlib import import_module

from cobre_pipeline.case.case import EQUIPMENT
from cobre_pipeline.lp.equipment.base import Formulation

# Buses and hydro plants are not among them: they hold the power and water balances, to which these add.
FORMULATIONS: Mapping[str, Formulation] = {
    name: import_module(f"{__package__}.{name}").FORMULATION for name in EQUIPMENT if name != "buses"
}
