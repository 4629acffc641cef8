"""What lets kernels read like plain Python: records, tables and the compiler glue."""
