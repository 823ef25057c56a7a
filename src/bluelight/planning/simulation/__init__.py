"""A discrete-event simulation of dispatch, after Poulton and Roussos 2013."""
