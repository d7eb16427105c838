"""Import and export contracts."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_FLAGS, NO_POSITIONS, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import EquipmentEntry, PowerRange
from cobre_pipeline.case.files.documents.fields import Id, Signed
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.resolver import Resolver, floats, positions, subjects


class ContractEntry(EquipmentEntry):
    bus_id: Id
    type: Literal["import", "export"]
    price_per_mwh: Signed
    limits: PowerRange


BOUNDS = Sparse(
    "constraints/contract_bounds.parquet",
    "contract_id",
    by_block={"min_mw": "limits.min_mw", "max_mw": "limits.max_mw", "price_per_mwh": "price_per_mwh"},
    signed=("price_per_mwh",),
)
CONTRACT = Kind(
    name="contracts",
    noun="contract",
    file="system/energy_contracts.json",
    key="contracts",
    model=ContractEntry,
    stand_ins={"bus_id": NO_ID, "type": "import", "price_per_mwh": 0, "limits": {"min_mw": 0, "max_mw": 0}},
    tables=(BOUNDS,),
    references={"bus": "buses"},
)


@dataclass(frozen=True)
class Contracts(Equipment):
    bus: Ints
    is_import: Bools
    min_mw: Floats  # [contract, block]
    max_mw: Floats  # [contract, block]
    price_per_mwh: Floats  # [contract, block]; negative for revenue

    kind = CONTRACT

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, contracts = case.system.contracts, case.inventory[CONTRACT]
        bounds, active = case.overrides(BOUNDS, registry), case.in_service(contracts)
        declared = floats(c.limits.min_mw for c in contracts), floats(c.limits.max_mw for c in contracts)
        min_mw, max_mw = (
            case.only_where(active, mw) for mw in bounds.range_by_slot(subjects(registry), "mw", *declared)
        )
        price = bounds.by_slot("price_per_mwh", floats(contract.price_per_mwh for contract in contracts))
        bus = positions(case.system.buses, (contract.bus_id for contract in contracts))
        is_import = np.array([contract.type == "import" for contract in contracts], dtype=bool)
        return [cls(bus, is_import, min_mw[:, slots], max_mw[:, slots], price[:, slots]) for _, slots in case.spans]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, NO_FLAGS, NO_BLOCKS, NO_BLOCKS, NO_BLOCKS)
