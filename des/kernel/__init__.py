"""The few primitives that C does much better. Each module has a twin, a `.pyx` file.

The Python file says what each name does, and the twin takes its place in the compiled build.
"""

from loadweave.des.kernel.maths import COMPILED

__all__ = ["COMPILED"]
