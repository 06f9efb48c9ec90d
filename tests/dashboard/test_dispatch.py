import asyncio
from types import SimpleNamespace

import panel as pn
from bokeh.document import Document
from lspca_dashboard.hosting.dispatch import SessionDispatch
from tornado.ioloop import IOLoop


class HeldDocument(Document):
    """A served document whose events never get out, as when a thread's hold loses them."""

    def __init__(self):
        super().__init__()
        application = SimpleNamespace(io_loop=IOLoop.current())
        self.context = SimpleNamespace(
            server_context=SimpleNamespace(application_context=application),
            with_locked_document=lambda work: work(self),
        )
        self.hold("collect")

    @property
    def session_context(self):
        return self.context


def test_callbacks_wait_for_the_page_and_need_no_event_of_the_document(monkeypatch):
    on_load, done = [], []
    monkeypatch.setattr(type(pn.state), "onload", lambda _state, callback: on_load.append(callback))

    async def visit():
        dispatch, finished = SessionDispatch(HeldDocument()), asyncio.Event()
        dispatch(finished.set, 0.01)
        for number in range(3):
            dispatch(lambda number=number: done.append(number))
        await asyncio.sleep(0.05)
        assert not done
        on_load[0]()
        await asyncio.wait_for(finished.wait(), 30)

    asyncio.run(visit())
    assert done == [0, 1, 2]
