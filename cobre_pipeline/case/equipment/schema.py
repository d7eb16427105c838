from cobre_pipeline.case.equipment.buses import BusEntry

__all__ = ["BusEntry"]
