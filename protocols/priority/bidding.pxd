cpdef state_of(bint on, bint switches, bint has_score)
cpdef decide(state, tuple rank, tuple keep, tuple start)
