"""Simulated recordings whose true components are known."""
