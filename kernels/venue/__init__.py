"""An outside venue in place of the embedded book."""
