"""The trip models of Buzna and Czimmermann 2021: fit them, generate from them, and validate."""
