"""Styles, the logo, templates and lesson text, installed as `lspca_assets`."""
