"""`lspca`, with sockets that stay busy after each acknowledgement, as on a loaded machine."""

import asyncio
import sys

from bokeh.server.views.ws import WSHandler

from lspca.cli import main

write_promptly = WSHandler.write_message


async def write_slowly(self, message, binary=False, locked=True):
    await write_promptly(self, message, binary, locked)
    if isinstance(message, str) and '"OK"' in message[:80]:
        await asyncio.sleep(0.15)


if __name__ == "__main__":
    WSHandler.write_message = write_slowly
    sys.exit(main(sys.argv[1:]))
