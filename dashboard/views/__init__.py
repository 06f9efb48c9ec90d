"""Widgets and plots that show the state and change it. There is no maths here."""
