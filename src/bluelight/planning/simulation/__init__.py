"""A discrete-event simulation of dispatch, after Poulton and Roussos 2013.

`study` runs and compares replications, and `engine` runs one. In it, the `dispatcher` asks a policy which vehicle to
send, and `crews` takes that vehicle through its cycle. Both change the `state`, which a policy reads at the `desk`.
"""
