# The runs made from ../example_4_8.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 6, dt: 5e-4}
groups:
  methods:
    fields: snapshots
    sweep:
      # ours: The text says Method 2 and the caption Method 3. Both are run, and Figure 13 shows Method 3.
      method: [2, 3]
finer:
  # An eighth of the cube stands for all of it, by symmetry.
  methods-method-3: {part: {mesh.box: [[0, 1], [0, 1], [0, 1]], mesh.cells: 15, dirichlet: {bottom: 0}}}
