cpdef double power_of(scores, rated_kw) except? -1
cpdef ascending(scores)
