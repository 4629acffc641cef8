"""The market: limits, matching, halts, auctions and the trading day."""
