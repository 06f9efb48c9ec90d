# What other packages may use. `__init__.py` imports each name when it is first used.

