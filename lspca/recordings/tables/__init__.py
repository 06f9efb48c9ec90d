"""Tables: delimited text and spreadsheets, as devices and people write them."""
