"""HTTP: metrics, health, the operator's API and the console."""
