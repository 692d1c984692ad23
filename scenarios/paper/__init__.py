"""The published study that nashgrid reproduces."""
