/* The rule as a straightforward C loop: the baseline for benchmarks/speed.py, and nothing else.
 * Fixed audits; z = 2 when well mixed. Audits are drawn only where the comparison needs them. */
#include <stdint.h>

static inline uint64_t next(uint64_t s[4]) { /* xoshiro256+ */
    uint64_t result = s[0] + s[3], t = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= t;
    s[3] = s[3] << 45 | s[3] >> 19;
    return result;
}

static inline uint32_t below(uint64_t s[4], uint32_t n) { return (next(s) >> 32) * n >> 32; }

static inline double net_income(uint64_t s[4], double income, int evades, double tax, double fine,
                                double p_a) {
    if (!evades) return income * (1 - tax);
    return (next(s) >> 11) * 0x1p-53 < p_a ? income * (1 - fine) : income;
}

/* Does `steps` time units and notes rho after each. `indptr` is NULL when well mixed. */
void run(uint32_t n, const double *income, uint8_t *evades, const uint32_t *indptr,
         const uint32_t *indices, double tax, double fine, double p_a, const uint64_t *seed,
         int steps, double *rho) {
    uint64_t s[4] = {seed[0], seed[1], seed[2], seed[3]};
    long evaders = 0;
    for (uint32_t i = 0; i < n; i++) evaders += evades[i];

    for (int step = 0; step < steps; step++) {
        for (uint32_t update = 0; update < n; update++) {
            uint32_t i = below(s, n), drawn[2], count = 2;
            const uint32_t *peers = drawn;
            if (indptr) {
                peers = indices + indptr[i];
                count = indptr[i + 1] - indptr[i];
            } else {
                do drawn[0] = below(s, n); while (drawn[0] == i);
                do drawn[1] = below(s, n); while (drawn[1] == i || drawn[1] == drawn[0]);
            }
            double total = 0;
            int rivals = 0;
            for (uint32_t k = 0; k < count; k++) {
                uint32_t j = peers[k];
                if (evades[j] != evades[i]) {
                    total += net_income(s, income[j], evades[j], tax, fine, p_a);
                    rivals++;
                }
            }
            if (rivals &&
                total / rivals > net_income(s, income[i], evades[i], tax, fine, p_a) * (1 + 1e-9)) {
                evades[i] ^= 1;
                evaders += evades[i] ? 1 : -1;
            }
        }
        rho[step] = (double)evaders / n;
    }
}
