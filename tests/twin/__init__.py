"""A second engine, written from the rules alone: lists, scans and whole histories, so that it is plainly right."""
