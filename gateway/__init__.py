"""limitgate: a low-latency pre-trade risk gateway for futures."""

__version__ = "0.1.0"
