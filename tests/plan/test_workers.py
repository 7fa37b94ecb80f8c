"""Worker processes that are started from several threads."""

import sys
from threading import Event, Thread

from valveplan._plan.network.workers import _script_hidden


def test_two_threads_leave_the_main_module_in_place():
    """The second thread tries to start while the first hides the script, and finishes after it."""
    script, second_is_in, first_is_out = sys.modules["__main__"], Event(), Event()

    def second():
        with _script_hidden():
            second_is_in.set()
            first_is_out.wait()

    thread = Thread(target=second)
    with _script_hidden():
        thread.start()
        second_is_in.wait(0.1)
    first_is_out.set()
    thread.join()
    assert sys.modules["__main__"] is script
