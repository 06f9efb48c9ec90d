import asyncio
from concurrent.futures import ThreadPoolExecutor

from bokeh.document import Document
from bokeh.document.events import TitleChangedEvent
from bokeh.protocol import Protocol
from lspca_dashboard.hosting.process import set_up_process
from panel.io.document import schedule_write_events


class BusySocket:
    """Takes nothing until it is `free`."""

    def __init__(self):
        self._socket, self.protocol = self, Protocol()
        self.free, self.sent = asyncio.Event(), ""

    async def send(self, text_data):
        await self.free.wait()
        self.sent += text_data


def test_a_change_that_is_queued_while_the_queue_is_being_sent_arrives():
    async def send_two():
        document, socket = Document(), BusySocket()
        schedule_write_events(document, [socket], [TitleChangedEvent(document, "opening")])
        await asyncio.sleep(0)
        socket.free.set()
        schedule_write_events(document, [socket], [TitleChangedEvent(document, "result")])
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others)
        return socket.sent

    set_up_process()
    with ThreadPoolExecutor(1) as thread:  # Playwright may keep a loop running in this one
        sent = thread.submit(asyncio.run, send_two()).result()
    assert 0 <= sent.find("opening") < sent.find("result")
