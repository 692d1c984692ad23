"""Australia's National Electricity Market as a case. docs/nem.md describes the model."""
