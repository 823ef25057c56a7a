"""Driving DVC: the stages, the code behind each, and what they count."""
