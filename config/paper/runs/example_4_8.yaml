# The runs made from ../example_4_8.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 16, dt: 5e-4}
groups:
  methods:
    fields: snapshots
    sweep:
      # ours: The text says Method 2 and the caption Method 3. Both are run, and Figure 13 shows Method 3.
      method: [2, 3]
