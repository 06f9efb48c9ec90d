"""What a fit says: its bands, the findings in words, coherence, and how two fits differ."""
