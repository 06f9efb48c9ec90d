"""Widgets and plots that several tabs use."""
