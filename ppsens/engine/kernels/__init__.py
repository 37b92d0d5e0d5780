"""Code that numba compiles. Import it only through `engine.native`, on a cache miss."""
