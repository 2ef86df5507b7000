# paper: the paper's own meshes and steps. smoke: the same rules on small meshes and few steps.
scale: paper
