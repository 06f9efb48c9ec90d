import asyncio
from types import SimpleNamespace

import panel as pn
import pytest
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


@pytest.mark.parametrize("reports", [True, False])
def test_callbacks_wait_for_the_page_and_delays_for_its_first_tab(monkeypatch, reports):
    on_load, done = [], []
    monkeypatch.setattr("lspca_dashboard.hosting.dispatch._BUILDING", 600 if reports else 0.2)
    monkeypatch.setattr(type(pn.state), "onload", lambda _state, callback: on_load.append(callback))

    async def visit():
        dispatch, finished = SessionDispatch(HeldDocument()), asyncio.Event()
        dispatch(finished.set, 0.01)
        for number in range(3):
            dispatch(lambda number=number: done.append(number))
        await asyncio.sleep(0.05)
        assert not done
        on_load[0]()
        if reports:
            await asyncio.sleep(0.05)
            assert not finished.is_set()
            dispatch.start_delays()
        await asyncio.wait_for(finished.wait(), 30)

    asyncio.run(visit())
    assert done == [0, 1, 2]
