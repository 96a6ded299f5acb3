/* GSL's plain Monte Carlo on one benchmark problem: gsl_plain PROBLEM SAMPLES.
   Prints the estimate and the seconds that it took, with the fastest of GSL's good generators. */
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_monte_plain.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

static double circle(double *u, size_t d, void *p) { return 4.0 * (u[0] * u[0] + u[1] * u[1] <= 1); }

static double damped(double *u, size_t d, void *p) { return exp(-10 * u[0]) * cos(u[0]); }

static double call(double *u, size_t d, void *p) {
    return exp(-0.05) * fmax(100 * exp(0.03 + 0.2 * gsl_cdf_ugaussian_Pinv(u[0])) - 100, 0);
}

static double keister(double *u, size_t d, void *p) {
    double square = 0;
    for (size_t axis = 0; axis < d; axis++) square += pow(gsl_cdf_ugaussian_Pinv(u[axis]), 2);
    return pow(M_PI, 4.5) * cos(sqrt(square / 2));
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    gsl_monte_function problems[] = {{circle, 2}, {damped, 1}, {call, 1}, {keister, 9}};
    gsl_monte_function *problem = &problems[atoi(arguments[1])];
    const gsl_rng_type *generators[] = {gsl_rng_taus2, gsl_rng_gfsr4, gsl_rng_mt19937};
    double low[9] = {0}, high[9] = {1, 1, 1, 1, 1, 1, 1, 1, 1}, estimate, error, best = 1e9;
    gsl_monte_plain_state *state = gsl_monte_plain_alloc(problem->dim);
    for (int k = 0; k < 3; k++) {
        gsl_rng *generator = gsl_rng_alloc(generators[k]);
        clock_t began = clock();
        gsl_monte_plain_integrate(problem, low, high, problem->dim, atol(arguments[2]), generator,
                                  state, &estimate, &error);
        best = fmin(best, (double)(clock() - began) / CLOCKS_PER_SEC);
    }
    printf("%.17g %.9g\n", estimate, best);
    return 0;
}
