"""The published study that nashgrid reproduces."""

from scenarios.paper.study import Study, reproduce

__all__ = ["Study", "reproduce"]
