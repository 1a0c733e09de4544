import threading

import pytest

from pages.ui.shell import background
from pages.ui.shell.queueing import Queue


def visit(queue, user, served):
    def draw():
        with queue.turn(user):
            served.append(user)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    return thread


def test_pages_are_drawn_one_at_a_time_in_the_order_of_arrival(wait_until):
    queue, served, threads = Queue(turn_seconds=60), [], []
    with queue.turn("first"):
        for number in range(5):
            threads.append(visit(queue, number, served))
            wait_until(lambda: len(queue._waiting) > len(threads))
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


def test_work_beside_a_page_waits_for_queueing_pages_and_does_not_hold_them_up(
    monkeypatch, wait_until
):
    queue = Queue(turn_seconds=1)
    monkeypatch.setattr(background, "PAGE_QUEUE", queue)
    monkeypatch.setattr(background, "PATIENCE_SECONDS", 60)
    task = background.Worker(1).task("forecast", lambda: queue.is_crowded)
    with queue.turn("first"):
        later = visit(queue, "second", [])
        wait_until(lambda: queue.is_crowded)
        assert background.begin([task]) == [task]
    later.join(10)
    assert background.begin([task]) == []
    assert task.value is False
