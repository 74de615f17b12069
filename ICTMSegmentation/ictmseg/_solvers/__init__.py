"""The paper's edge map and solvers, and the settling of an outline by ICTM."""
