"""The released name of `python -m ieq_ngs.paper`."""

from ..paper.__main__ import main

if __name__ == "__main__":
    raise SystemExit(main())
