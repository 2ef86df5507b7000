"""The released name of `python -m ieq_ngs.paper.notes`."""

from ..paper.notes import main

if __name__ == "__main__":
    main()
