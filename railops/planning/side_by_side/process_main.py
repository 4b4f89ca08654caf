"""The program of a `JobProcess`. It is sent a stage's class, and then orders, or None to interrupt one."""

import _thread
import gc
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

from railops.planning.garbage import collect_garbage_rarely
from railops.planning.side_by_side.order import Answer, Order
from railops.solving.workers import warm_up


class _Solver:
    def __init__(self) -> None:
        self._may_be_interrupted = False
        signal.signal(signal.SIGINT, self._interrupt)

    def reply(self, order: Order) -> Answer | Exception:
        try:
            self._may_be_interrupted = True
            answer = order.answer()
            self._may_be_interrupted = False
        except KeyboardInterrupt:
            return Answer(None)
        except Exception as error:
            self._may_be_interrupted = False
            return error
        return answer

    def _interrupt(self, *_: object) -> None:
        """Only once, as a second time would lose the best plan."""
        if self._may_be_interrupted:
            self._may_be_interrupted = False
            raise KeyboardInterrupt


def _listen(incoming: BinaryIO, orders: queue.SimpleQueue[Order]) -> None:
    try:
        while True:
            order = pickle.load(incoming)
            if order is None:
                _thread.interrupt_main()
            else:
                orders.put(order)
    finally:
        os._exit(0)  # The parent is gone.


def main() -> None:
    collect_garbage_rarely()
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Anything printed would corrupt the pipe.
    warm_up(pickle.load(sys.stdin.buffer))
    solver = _Solver()
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, orders), daemon=True).start()
    reply: object = "ready"
    while True:
        pickle.dump(reply, outgoing, pickle.HIGHEST_PROTOCOL)
        outgoing.flush()
        gc.collect()  # On a cluster it serves for days, and a solve's arrays are too few objects to bring on a look.
        reply = solver.reply(orders.get())


if __name__ == "__main__":
    main()
