"""`solver: ngsolve`: the schemes as plain NGSolve forms, to be read and to give a second opinion."""
