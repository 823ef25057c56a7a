"""The hidden Markov matcher: ours, and the one published in Poulton 2019, 5.3. docs/matching.md explains the model.

A penalty is in nats: each nat makes a path e times less likely. A cost is a penalty scaled to metres of driving, so
that a path pays for its length and A* can search for it. Start reading at decoder.py.
"""
