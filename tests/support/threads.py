"""What a finished search must not leave behind."""

import threading


def search_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("kbiplex")]
