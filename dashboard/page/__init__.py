"""The frame around the tabs: the header, the sidebar and the browser's address."""
