"""The reduction stage on cuDF, cuGraph and CuPy. Private: nothing here is a stable interface."""
