"""The report on a store.

``findings`` computes every number. ``verdicts``, ``sheets`` and ``pictures`` turn them into the
opening answer, the tables and the figures, which ``writing`` lays on the page and ``export`` saves.
"""
