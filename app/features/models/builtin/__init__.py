"""Graphs that LAND builds from a model's weights, so that it needs no torch: the BERT family and DINOv2.

A BERT can also run in 8-bit integers. Ready-made quantised files scale a whole batch at once, so a text's
vector depends on its neighbours. Here every scale belongs to the model or to one token.
"""
