"""Runs a sentence model of the BERT family without torch, in floats or in 8-bit integers.

The integers are made from its float weights as it loads. Ready-made quantised files scale a whole batch at
once, so a text's vector depends on its neighbours. Here every scale belongs to the model or to one token.
"""
