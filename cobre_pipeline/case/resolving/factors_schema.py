"""The files of block factors, for loads, sources and lines."""

from cobre_pipeline.case.files.documents.fields import Id, NonNegative
from cobre_pipeline.case.files.documents.schema import Document


class BlockFactor(Document):
    block_id: Id
    factor: NonNegative


class LoadFactors(Document):
    bus_id: Id
    stage_id: Id
    block_factors: tuple[BlockFactor, ...]


class LoadFactorsFile(Document):
    load_factors: tuple[LoadFactors, ...]


class SourceFactors(Document):
    ncs_id: Id
    stage_id: Id
    block_factors: tuple[BlockFactor, ...]


class SourceFactorsFile(Document):
    non_controllable_factors: tuple[SourceFactors, ...]


class ExchangeBlockFactor(Document):
    block_id: Id
    direct_factor: NonNegative
    reverse_factor: NonNegative


class ExchangeFactors(Document):
    line_id: Id
    stage_id: Id
    block_factors: tuple[ExchangeBlockFactor, ...]


class ExchangeFactorsFile(Document):
    exchange_factors: tuple[ExchangeFactors, ...]
