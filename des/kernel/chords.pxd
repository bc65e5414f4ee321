cpdef strays(const double[:, :] curves, const double[:] first, const double[:] length, double edge)
