"""Recorded prices through the engine's dynamic limits: when would the market have halted?"""
