import threading
import time

import pytest

from pages.ui.shell.queueing import Queue


def visit(queue, user, served):
    def draw():
        with queue.turn(user):
            served.append(user)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    return thread


def test_pages_are_drawn_one_at_a_time_in_the_order_of_arrival():
    queue, served, threads = Queue(turn_seconds=60), [], []
    with queue.turn("first"):
        for number in range(5):
            threads.append(visit(queue, number, served))
            while len(queue._waiting) < number + 2:
                time.sleep(0.001)
        assert served == []
    for thread in threads:
        thread.join(10)
    assert served == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("turn_seconds", "user"), [(0.02, "another"), (60, "slow")])
def test_a_slow_page_holds_up_neither_others_nor_its_own_successor(turn_seconds, user):
    queue, served = Queue(turn_seconds), []
    with queue.turn("slow"):
        visit(queue, user, served).join(10)
        assert served == [user]


def test_a_page_that_fails_gives_up_its_turn():
    queue, served = Queue(turn_seconds=60), []
    with pytest.raises(ZeroDivisionError), queue.turn("failing"):
        raise ZeroDivisionError
    visit(queue, "next", served).join(10)
    assert served == ["next"]
