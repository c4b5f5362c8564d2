/* The limit for a sweep: plain loops over the parameter values, which the compiler vectorises. */
#include <math.h>
#define LANES 200

#ifdef RICKER
#define STEP(p) \
    double growth = 2.7 * exp(1 - x[i]), crowding = 1 / (1 + x[i] * x[i]), share = 4.5 * x[i] * x[i] * crowding; \
    double c = 9 * x[i] * y[i] * crowding * crowding, d = share, a = growth * (1 - x[i]) - c - p, b = -d; \
    y[i] *= share; \
    x[i] = x[i] * (growth - p) - y[i];
#else
#define STEP(p) \
    double a = -2 * p * x[i], b = 1, c = 0.3, d = 0, next = 1 - p * x[i] * x[i] + y[i]; \
    y[i] = 0.3 * x[i]; \
    x[i] = next;
#endif

void orbits(const double *restrict values, long count, const double *start, long transient, long keep, double *restrict out) {
    for (long first = 0; first < count; first += LANES) {
        double x[LANES], y[LANES];
        for (int i = 0; i < LANES; i++) x[i] = start[0], y[i] = start[1];
        for (long step = -transient; step < keep; step++) {
            for (int i = 0; i < LANES; i++) { STEP(values[first + i]) }
            for (int i = 0; step >= 0 && i < LANES; i++)
                out[2 * step * count + first + i] = x[i], out[(2 * step + 1) * count + first + i] = y[i];
        }
    }
}

/* The vector is rescaled every step, and a logarithm is taken every sixteenth. */
void exponents(const double *restrict values, long count, const double *start, long transient, long steps, double *restrict out) {
    for (long first = 0; first < count; first += LANES) {
        double x[LANES], y[LANES], u[LANES], v[LANES], product[LANES], sum[LANES];
        for (int i = 0; i < LANES; i++) x[i] = start[0], y[i] = start[1], u[i] = v[i] = product[i] = 1, sum[i] = 0;
        for (long step = 1 - transient; step <= steps; step++) {
            for (int i = 0; i < LANES; i++) {
                STEP(values[first + i])
                double across = a * u[i] + b * v[i], up = c * u[i] + d * v[i], size = fabs(across) + fabs(up);
                u[i] = across / size, v[i] = up / size, product[i] *= size;
            }
            if (step % 16 == 0 || step == steps)
                for (int i = 0; i < LANES; i++) sum[i] = step > 0 ? sum[i] + log(product[i]) : 0, product[i] = 1;
        }
        for (int i = 0; i < LANES; i++) out[first + i] = sum[i] / steps;
    }
}
