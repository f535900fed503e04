"""Searching on a ``dask.distributed`` cluster.

Most tasks take a few milliseconds, less than Dask needs to schedule one. So each worker process
runs a `Station`, which is the scheduler that threads use, and keeps the tasks that it makes. On the
client a `Dealer` holds a copy of every station's open tasks, and moves work to those that run dry.

======== ============================================================
messages what the two ends tell each other
dealer   the client's books; knows nothing of Dask
station  a worker's scheduler; knows nothing of Dask
mailbox  the channel between them
crew     the client's end: one search on a cluster, from start to end
roster   the client's end: which workers take part
shift    the worker's end: the long-lived Dask task of one thread
======== ============================================================
"""
