"""The slow work on a dataset, which runs in worker processes so that the server stays quick.

In the server, `runner` takes preparations from the database and `layouts` queues maps. Both start a worker
through `process`, and exchange the models of `messages` with it. In a worker, `prepare` reads the rows
(`growth` adds later uploads), and `fitting` fits their geometry. The `cluster` modules move that work to
Dask.
"""
