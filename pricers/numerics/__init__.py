"""Elementary maths for kernels, free of branches and library calls so that loops vectorise."""
