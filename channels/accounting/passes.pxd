from libc.stdint cimport int64_t

cpdef advance_ages(
    const int64_t[:, :] heard, const int64_t[:] senders, int64_t[:] newest, int64_t begin
)
cpdef tuple lots(const int64_t[:, ::1] sent, const int64_t[::1] codes)
