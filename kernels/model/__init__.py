"""The words and records that the engine is made of."""
