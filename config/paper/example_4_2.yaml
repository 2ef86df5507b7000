# Example 4.2: Cahn-Hilliard with the Flory-Huggins potential. As it stands, the middle of Figure 2.
equation: cahn-hilliard
epsilon: 1
potential: {name: flory-huggins, theta: 1200, theta_c: 3600}
initial: where(abs(x) <= 0.2 and abs(y) <= 0.2, 0.71, 0.69)
mesh:
  box: [[-0.5, 0.5], [-0.5, 0.5]]
  # ours: No mesh is stated. On this one the edges of the patch are edges of cells.
  cells: 80
# ours: Figure 2 does not say which of the two elements of Table 1 it shows.
order: 1
integrator: bdf1
method: 2
B: 100
dt: 1e-7
end_time: 8e-5
