"""The published study that nashgrid reproduces."""

from nashgrid.scenarios.studies.paper.study import Study, reproduce

__all__ = ["Study", "reproduce"]
