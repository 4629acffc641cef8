"""What every edge and storage builds on: the hub that joins connections to the engine, access, and the options."""
