"""Searching on a ``dask.distributed`` cluster.

Most tasks take a few milliseconds, less than Dask needs to schedule one. So each worker process
runs the scheduler that threads use, and keeps the tasks that it makes. On the client a
`LoadBalancer` holds a copy of every worker's open tasks, and moves work to those that are idle.

================ ==============================================================
executor         client: one search on a cluster, from start to end
registry         client: which workers take part
balancer         client: which worker holds which task; knows nothing of Dask
worker_loop      worker: the long-lived Dask task of one thread
worker_scheduler worker: runs tasks and reports on them; knows nothing of Dask
messages         what the two ends tell each other
channel          how messages travel
version          the check that both ends run the same code
================ ==============================================================
"""
