"""Ways to compute det K, its derivatives and its low-rank updates. The structure of K picks one.

- `solver` and `two_valued` say what a solver offers, for links that are angles and for links that have two values.
- `dense*` serves any `matrix`, and `even_odd*` staggered ones; `real_*` serves staggered ones on two-valued links.
- `slice*` is determinant QMC for the Hubbard model. It shares only `real_algebra` and the type `Sweep` with the rest.

The compiled kernels have three habits, all for speed. They fill arrays that their caller has allocated. Their indices
are often unsigned, which spares a test for negative ones and so lets loops vectorise. And they spell out loops where
NumPy would use an array expression, which takes Numba far longer to compile.
"""
