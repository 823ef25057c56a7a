"""A planner's two common questions: how many ambulances are needed, and what closing or moving a station costs.

`sizing` and `changes` answer them by comparing `trials` of fleets on the same calls. `answers` puts the results into
words, and `page` lays them out.
"""
