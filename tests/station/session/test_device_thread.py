import threading

from station.session.device_thread import DeviceThread


def test_a_thread_ends_with_its_owner_once_its_calls_are_answered():
    class Keeper:
        def __init__(self):
            self.thread = DeviceThread("A meter")

        def look(self):
            return threading.current_thread()

    keeper = Keeper()
    answer = keeper.thread.post(keeper.look)
    del keeper
    thread = answer.result(60)
    thread.join(60)
    assert not thread.is_alive()
