"""From a recording to pages of traces: montages, gain and digests."""
