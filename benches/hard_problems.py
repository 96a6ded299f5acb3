"""Hard integrals, each with an answer from a closed form or from quadrature in SciPy.

`auto` was tuned on the first list, and never on the second.
"""

# A problem is easier to read on one line.
# ruff: noqa: E501

from collections.abc import Callable
from math import comb, cos, erf, exp, factorial, gamma, lgamma, log, pi, sin, sqrt
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats


class Problem(NamedTuple):
    name: str
    # "integral", "rare", or "evidence", whose answer is the log normaliser.
    kind: str
    # The formula, its declarations and its options, apart by semicolons.
    text: str
    truth: float

    def arguments(self) -> list[str]:
        words: list[str] = []
        for index, item in enumerate(self.text.split("; ")):
            words += [item] if index == 0 or item.startswith("--") else ["-v", item]
        return words


def tail(z: float) -> float:
    return float(special.ndtr(-z))


def phi(z: float) -> float:
    return exp(-z * z / 2) / sqrt(2 * pi)


def quad(f: Callable[[float], float], *ends: float) -> float:
    pieces = zip(ends, ends[1:], strict=False)
    return sum(float(integrate.quad(f, a, b, epsabs=0, limit=400)[0]) for a, b in pieces)


def either(*chances: float) -> float:
    return -float(np.expm1(np.log1p(-np.array(chances)).sum()))


def bell(centre: float, a: float) -> float:
    """The integral of exp(-a (x - centre)^2) over 0..1."""
    return sqrt(pi / a) * (erf(sqrt(a) * centre) + erf(sqrt(a) * (1 - centre))) / 2


def shells(d: int, radius: float, width: float, side: float) -> float:
    sphere = 2 * pi ** (d / 2) / gamma(d / 2)
    ends = (radius - 10 * width, radius + 10 * width)
    mass = quad(lambda r: r ** (d - 1) * phi((r - radius) / width) / width, *ends)
    return log(2 * sphere * mass) - d * log(side)


def shells_text(d: int, radius: float, width: float) -> str:
    one = f"pdf(normal({radius}, {width}), norm(x %s c))"
    return (
        f"1; x[{d}] ~ uniform(-6, 6); c = 3.5*(seq({d}) == 1); --density={one % '-'} + {one % '+'}"
    )


def regression(degree: int, noise: float, prior: float) -> tuple[str, float]:
    """A polynomial regression with known noise, whose evidence is a Gaussian density."""
    x = np.linspace(0, 3, 24).round(3)
    y = (np.sin(2 * x) + noise * np.sin(977 * x**2)).round(4)
    design = np.vander(x, degree + 1, increasing=True)
    covariance = prior**2 * design @ design.T + noise**2 * np.eye(len(x))
    log_evidence = -(y @ np.linalg.solve(covariance, y)) / 2
    log_evidence -= np.linalg.slogdet(2 * pi * covariance)[1] / 2
    mean = " + ".join(f"b[{k + 1}]*x^{k}" for k in range(degree + 1))
    text = f"b[1]; x = {x.tolist()}; y = {y.tolist()}; b[{degree + 1}] ~ normal(0, {prior})"
    return f"{text}; observe y ~ normal({mean}, {noise})", float(log_evidence)


def local_level(steps: int, drift: float, noise: float) -> tuple[str, float]:
    """A random walk seen through noise, whose evidence is a Gaussian density too."""
    t = np.arange(1, steps + 1)
    y = (3 * np.sin(t / 4) + noise * np.sin(53.0 * t**2)).round(3)
    covariance = 1 + drift**2 * np.minimum.outer(t, t) + noise**2 * np.eye(steps)
    text = f"x; y = {y.tolist()}; x ~ normal(0, 1); --step=x ~ normal(x, {drift})"
    text += f"; --step=observe y[t] ~ normal(x, {noise}); --steps={steps}"
    return text, float(stats.multivariate_normal(cov=covariance).logpdf(y))


def barrier(steps: int, level: float) -> tuple[str, float]:
    """The chance that a Gaussian walk ever passes a level, by recursion on a grid."""
    nodes, weights = special.roots_legendre(900)
    half = 6 * sqrt(steps)
    x = level - half * (1 - nodes)
    kernel = stats.norm.pdf(x[:, None] - x) * weights * half
    density = stats.norm.pdf(x)
    chance = tail(level)
    for _ in range(steps - 1):
        chance += float(density * weights * half @ stats.norm.sf(level - x))
        density = kernel @ density
    text = f"m > {level}; x = 0; m = 0; --step=x ~ normal(x, 1); --step=m = max(m, x)"
    return f"{text}; --steps={steps}", chance


def corner_peak(d: int, a: float) -> float:
    terms = sum((-1) ** k * comb(d, k) / (1 + k * a) for k in range(d + 1))
    return terms / factorial(d) / a**d


def defaults(count: int, least: int, threshold: float, loading: float) -> tuple[str, float]:
    """At least so many defaults in a portfolio with one Gaussian factor."""
    own = sqrt(1 - loading**2)

    def given(m: float) -> float:
        chance = tail((threshold - loading * m) / own)
        return phi(m) * float(stats.binom.sf(least - 1, count, chance))

    text = f"sum({loading}*m + {own}*z > {threshold}) >= {least}; m ~ normal(0, 1)"
    return f"{text}; z[{count}] ~ normal(0, 1)", quad(given, -8, 2, 5, 12)


# fmt: off
def tuned() -> list[Problem]:
    z2 = "x[2] ~ normal(0, 1)"
    rp28 = quad(lambda z: phi(z) * tail(-(146.14 / (78064 + 11710 * z) - 0.0104) / 0.00156), -6.66, -4, 0, 9)
    rp89 = quad(lambda z: phi(z) * tail(min(8 - z * z, 6 - z / 5)), -9, -2, 0, 2, 9)
    rp35 = quad(lambda z: phi(z) * (tail(min(2 + exp(-0.1 * z * z) + (0.2 * z) ** 4, 4.5 / z)) if z > 0 else tail(2 + exp(-0.1 * z * z) + (0.2 * z) ** 4) + tail(-4.5 / z)), -9, 0, 9)
    lognormal_sum = quad(lambda z: phi(z) * tail(log(max(200 - exp(z), 1e-300))), -9, 0, 5, log(200)) + tail(log(200))
    return [
        Problem("three scales", "integral", "sech(10*(x - 0.2))^2 + sech(100*(x - 0.4))^2 + 1e3*sech(1e6*(x - 0.6))^2; x in 0..1", float(np.tanh(8) + np.tanh(2)) / 10 + 0.02 + 0.002),
        Problem("quartic surface", "rare", "2.5 - 0.2357*(a - b) + 0.00463*(a + b - 20)^4 < 0; a ~ normal(10, 3); b ~ normal(10, 3)", quad(lambda z: phi(z) * tail((2.5 + 0.00463 * 324 * z**4) / 0.2357 / sqrt(18)), -4, 4)),
        Problem("product of loads", "rare", "a*b < 146.14; a ~ normal(78064, 11710); b ~ normal(0.0104, 0.00156)", rp28 + tail(6.66)),
        Problem("thin tongue", "rare", f"2 - x[2] + 256*x[1]^4 < 0; {z2}", quad(lambda z: phi(z) * tail(2 + 256 * z**4), -1, 1)),
        Problem("three regions", "rare", f"min(2 - x[2] + exp(-0.1*x[1]^2) + (0.2*x[1])^4, 4.5 - x[1]*x[2]) < 0; {z2}", rp35),
        Problem("parabola or line", "rare", f"min(8 - x[1]^2 - x[2], 6 - x[1]/5 - x[2]) < 0; {z2}", rp89),
        Problem("small sum 20", "rare", "sum(x) < 8.951; x[20] ~ exponential(1)", float(stats.gamma.cdf(8.951, 20))),
        Problem("large sum 10", "rare", "sum(x) > 40; x[10] ~ exponential(1)", float(stats.gamma.sf(40, 10))),
        Problem("outside a ball 10", "rare", "sum(z^2) > 50; z[10] ~ normal(0, 1)", float(stats.chi2.sf(50, 10))),
        Problem("outside a circle", "rare", f"norm(x) > 6; {z2}", exp(-18)),
        Problem("maximum 20", "rare", "max(z) > 5; z[20] ~ normal(0, 1)", either(*[tail(5)] * 20)),
        Problem("maximum 50", "rare", "max(z) > 5; z[50] ~ normal(0, 1)", either(*[tail(5)] * 50)),
        Problem("minimum 12", "rare", "min(z) > 1; z[12] ~ normal(0, 1)", tail(1) ** 12),
        Problem("lognormal sum", "rare", "sum(x) > 200; x[2] ~ lognormal(0, 1)", lognormal_sum),
        Problem("Cauchy sum", "rare", "sum(x) > 1e6; x[5] ~ cauchy(0, 1)", float(stats.cauchy.sf(2e5))),
        Problem("Poisson tail", "rare", "k >= 25; k ~ poisson(4)", float(stats.poisson.sf(24, 4))),
        Problem("coins", "rare", "sum(b) >= 18; b[30] ~ bernoulli(0.2)", float(stats.binom.sf(17, 30, 0.2))),
        Problem("defaults", "rare", *defaults(25, 15, 2.3, 0.5)),
        Problem("barrier 30", "rare", *barrier(30, 24)),
        Problem("narrow band", "rare", "abs(x - 0.3) < 1e-7 and y > 0.5; x in 0..1; y in 0..1", 1e-7),
        Problem("small disc", "rare", "(x - 0.7)^2 + (y - 0.2)^2 < 1e-8; x in 0..1; y in 0..1", pi * 1e-8),
        Problem("digit", "rare", "floor(1e7*x) == 1234567; x in 0..1", 1e-7),
        Problem("simplex 12", "rare", "sum(x) < 1; x[12] in 0..1", 1 / factorial(12)),
        Problem("half-space 500", "rare", "sum(z) > 100; z[500] ~ normal(0, 1)", tail(100 / sqrt(500))),
        Problem("far put", "rare", "max(30 - 100*exp(0.2*sum(z)/4 - 0.02), 0); z[16] ~ normal(0, 1)", 30 * tail(-(log(0.3) + 0.02) / 0.2) - 100 * tail(-(log(0.3) + 0.02) / 0.2 + 0.2)),
        Problem("three peaks 8", "integral", "exp(-400*sum((x - 0.23)^2)) + exp(-400*sum((x - 0.39)^2)) + exp(-400*sum((x - 0.74)^2)); x[8] in 0..1", sum(bell(c, 400) ** 8 for c in (0.23, 0.39, 0.74))),
        Problem("peak on a floor 6", "integral", "1 + 1e9*exp(-3000*sum((x - 0.6)^2)); x[6] in 0..1", 1 + 1e9 * bell(0.6, 3000) ** 6),
        Problem("bimodal axes 6", "integral", "prod(exp(-200*(x - 0.25)^2) + exp(-200*(x - 0.75)^2)); x[6] in 0..1", (2 * bell(0.25, 200)) ** 6),
        Problem("Lorentzians 8", "integral", "prod(1/(1e-4 + (x - 0.4)^2)); x[8] in 0..1", float(100 * (np.arctan(40) + np.arctan(60))) ** 8),
        Problem("corner peak 5", "integral", "(1 + 20*sum(x))^-6; x[5] in 0..1", corner_peak(5, 20)),
        Problem("oscillation 10", "integral", "cos(1 + 2*sum(x)); x[10] in 0..1", sin(1) ** 10 * cos(11)),
        Problem("kinks 20", "integral", "prod(abs(4*x - 2)); x[20] in 0..1", 1),
        Problem("roots 10", "integral", "prod(0.5/sqrt(x)); x[10] in 0..1", 1),
        Problem("inner pole", "integral", "abs(x - 1/3)^-0.5; x in 0..1", 2 * (sqrt(1 / 3) + sqrt(2 / 3))),
        Problem("strong inner pole", "integral", "abs(x - 1/3)^-0.8; x in 0..1", 5 * ((1 / 3) ** 0.2 + (2 / 3) ** 0.2)),
        Problem("diagonal pole", "integral", "abs(x - y)^-0.5; x in 0..1; y in 0..1", 8 / 3),
        Problem("zeta 3", "integral", "1/(1 - prod(x)); x[3] in 0..1", float(special.zeta(3))),
        Problem("Coulomb", "integral", "exp(-2*norm(a) - 2*norm(b))/norm(a - b); a[3] in -inf..inf; b[3] in -inf..inf", 5 * pi**2 / 8),
        Problem("ridge 2", "integral", "exp(-1e6*(x - y)^2); x in 0..1; y in 0..1", sqrt(pi) / 1e3 - 1e-6),
        Problem("ring 2", "integral", "exp(-1e4*(norm(x) - 1)^2); x[2] in -2..2", 2 * pi * sqrt(pi) / 100),
        Problem("needle in a quotient", "integral", "((x - 0.3)^2 + 1e-10)/((x - 0.3)^2 + 1e-20); x in 0..1", 1 + pi),
        Problem("Maxwell", "integral", "4*pi*(m/(2*pi*k))^1.5*v^2*exp(-m*v^2/(2*k)); m = 9.109e-31; k = 4.14e-21; v in 0..inf", 1),
        Problem("Planck", "integral", "f^3/expm1(4.8e-11*f/5800); f in 0..inf", pi**4 / 15 * (5800 / 4.8e-11) ** 4),
        Problem("factorial 60", "integral", "x^60*exp(-x); x in 0..inf", gamma(61)),
        Problem("damped sine", "integral", "sin(x)^2/x^2; x in 0..inf", pi / 2),
        Problem("Student square", "integral", "t^2; t ~ student_t(2.5, 0, 1)", 5),
        Problem("exponential 20", "integral", "exp(sum(z)); z[20] ~ normal(0, 1)", exp(10)),
        Problem("cosh", "integral", "cosh(6*z); z ~ normal(0, 1)", exp(18)),
        Problem("Keister 25", "integral", "cos(norm(x))*exp(-sum(x^2)); x[25] in -inf..inf", pi**12.5 * float(special.hyp1f1(12.5, 0.5, -0.25))),
        Problem("shells 5", "evidence", shells_text(5, 2, 0.1), shells(5, 2, 0.1, 12)),
        Problem("shells 20", "evidence", shells_text(20, 2, 0.1), shells(20, 2, 0.1, 12)),
        Problem("banana", "evidence", "x; x in -inf..inf; y in -inf..inf; --log-density=-(1 - x)^2 - 100*(y - x^2)^2", log(pi / 10)),
        Problem("spike and slab 20", "evidence", "1; x[20] ~ uniform(-0.5, 0.5); --density=100*prod(pdf(normal(0.031, 0.01), x)) + prod(pdf(normal(0, 0.1), x))", log(101 - 40 * tail(5))),
        Problem("Student 10", "evidence", "1; x[10] in -inf..inf; --log-density=-6.5*log(1 + sum((x - 20)^2)/3)", lgamma(1.5) - lgamma(6.5) + 5 * log(3 * pi)),
        Problem("Gaussian 50", "evidence", "x[1]; x[50] ~ normal(0, 10); --log-density=-sum((x - 3)^2)/2", 50 * (-0.5 * log(101) - 4.5 / 101)),
        Problem("Rastrigin 4", "evidence", "1; x[4] ~ uniform(-5.12, 5.12); --log-density=-sum(x^2 + 10 - 10*cos(2*pi*x))", 4 * log(quad(lambda x: exp(-x * x - 10 + 10 * cos(2 * pi * x)), *np.linspace(-5.12, 5.12, 22)) / 10.24)),
        Problem("quintic fit", "evidence", *regression(5, 0.05, 10)),
        Problem("local level 40", "evidence", *local_level(40, 0.7, 0.3)),
    ]


def held_out() -> list[Problem]:
    z2 = "x[2] ~ normal(0, 1)"
    stress = quad(lambda s: float(stats.gumbel_r.pdf(s, 20, 3) * stats.lognorm.cdf(s, 0.08, scale=70)), 0, 40, 70, 200)
    counts = [12, 7, 15, 9, 11, 14, 8, 10]
    poisson = lgamma(2 + sum(counts)) + 2 * log(0.01) - (2 + sum(counts)) * log(8.01) - sum(lgamma(k + 1) for k in counts)
    return [
        Problem("stress and strength", "rare", "r < s; r ~ lognormal(log(70), 0.08); s ~ gumbel(20, 3)", stress),
        Problem("concave surface", "rare", f"5 - x[2] - 0.5*(x[1] - 0.1)^2 < 0; {z2}", quad(lambda z: phi(z) * tail(5 - 0.5 * (z - 0.1) ** 2), -9, 0, 9)),
        Problem("wavy surface", "rare", f"x[2] > 4.5 + sin(5*x[1]); {z2}", quad(lambda z: phi(z) * tail(4.5 + sin(5 * z)), -8, -2, 0, 2, 8)),
        Problem("paraboloid 15", "rare", "x > 4 + 0.1*sum(y^2); x ~ normal(0, 1); y[14] ~ normal(0, 1)", quad(lambda s: float(stats.chi2.pdf(s, 14)) * tail(4 + 0.1 * s), 0, 14, 90)),
        Problem("series of pairs", "rare", "min(z[1], z[2]) > 3 or min(z[3], z[4]) > 3.1 or z[5] < -4.8; z[5] ~ normal(0, 1)", either(tail(3) ** 2, tail(3.1) ** 2, tail(4.8))),
        Problem("two-sided 40", "rare", "abs(mean(z)) > 0.8; z[40] ~ normal(0, 1)", 2 * tail(0.8 * sqrt(40))),
        Problem("weakest link", "rare", "min(x) < 0.02; x[8] ~ weibull(4, 1)", -float(np.expm1(-8 * 0.02**4))),
        Problem("product of uniforms", "rare", "prod(u) < 1e-12; u[6] ~ uniform(0, 1)", float(stats.gamma.sf(12 * log(10), 6))),
        Problem("distant ball 6", "rare", "sum((z - 2)^2) < 1; z[6] ~ normal(0, 1)", float(stats.ncx2.cdf(1, 6, 24))),
        Problem("t statistic", "rare", "z/sqrt(mean(w^2)) > 30; z ~ normal(0, 1); w[6] ~ normal(0, 1)", float(stats.t.sf(30, 6))),
        Problem("claims", "rare", "sum(k) > 45; k[6] ~ poisson(3)", float(stats.poisson.sf(45, 18))),
        Problem("defaults 40", "rare", *defaults(40, 20, 2.5, 0.6)),
        Problem("barrier 50", "rare", *barrier(50, 33)),
        Problem("shortfall", "rare", "max(sum(x) - 60, 0); x[8] ~ gamma(3, 1)", float(24 * stats.gamma.sf(60, 25) - 60 * stats.gamma.sf(60, 24))),
        Problem("ball 15", "rare", "norm(x) < 1; x[15] in -1..1", pi**7.5 / gamma(8.5)),
        Problem("unequal peaks 7", "integral", "exp(-60*sum((x - 0.3)^2)) + 1e4*exp(-900*sum((x - 0.8)^2)); x[7] in 0..1", bell(0.3, 60) ** 7 + 1e4 * bell(0.8, 900) ** 7),
        Problem("peak 16", "integral", "exp(-50*sum((x - 0.35)^2)); x[16] in 0..1", bell(0.35, 50) ** 16),
        Problem("cusp 8", "integral", "exp(-25*sum(abs(x - 0.6))); x[8] in 0..1", ((2 - exp(-15) - exp(-10)) / 25) ** 8),
        Problem("corner peak 8", "integral", "(1 + 6*sum(x))^-9; x[8] in 0..1", corner_peak(8, 6)),
        Problem("cut exponential 10", "integral", "if(x[1] > 0.3 or x[2] > 0.2, 0, exp(5*sum(x))); x[10] in 0..1", (exp(1.5) - 1) * (exp(1) - 1) * (exp(5) - 1) ** 8 / 5**10),
        Problem("sines 12", "integral", "prod(sin(pi*x)^4); x[12] in 0..1", 0.375**12),
        Problem("beta poles", "integral", "x^-0.7*(1 - x)^-0.4; x in 0..1", float(special.beta(0.3, 0.6))),
        Problem("inner logarithm", "integral", "log(abs(x - 0.7))^2; x in 0..1", sum(a * (log(a) ** 2 - 2 * log(a) + 2) for a in (0.3, 0.7))),
        Problem("central pole 3", "integral", "exp(-sum(x^2))/sum(x^2); x[3] in -inf..inf", 2 * pi**1.5),
        Problem("corner pole 2", "integral", "(x + y)^-1.5; x in 0..1; y in 0..1", 8 - 4 * sqrt(2)),
        Problem("resonance", "integral", "1/((s - 8315)^2 + 0.25); s in 0..1e6", float(2 * (np.arctan(2 * 8315) + np.arctan(2 * (1e6 - 8315))))),
        Problem("slow decay", "integral", "1/((1 + x)*x^0.1); x in 0..inf", pi / sin(0.1 * pi)),
        Problem("tiny decay", "integral", "t*exp(-t/2.2e-6); t in 0..inf", 2.2e-6**2),
        Problem("moment 16", "integral", "z^16; z ~ normal(0, 1)", 2027025),
        Problem("compound growth", "integral", "w^3; w = 1; --step=g ~ lognormal(0, 0.3); --step=w = w*g; --steps=30", exp(30 * 0.81 / 2)),
        Problem("thin shells 3", "evidence", shells_text(3, 1.5, 0.03), shells(3, 1.5, 0.03, 12)),
        Problem("shells 8", "evidence", shells_text(8, 2.2, 0.15), shells(8, 2.2, 0.15, 12)),
        Problem("four modes 10", "evidence", "1; x[10] ~ uniform(-10, 10); --log-density=sum(logpdf(normal(4, 0.3), abs(x[1..2]))) + sum(logpdf(normal(0, 0.3), x[3..10]))", log(4) - 10 * log(20)),
        Problem("twisted 8", "evidence", "x[1]; x[8] in -inf..inf; --log-density=-x[1]^2/200 - (x[2] + 0.03*x[1]^2 - 3)^2/2 - sum(x[3..8]^2)/2", 4 * log(2 * pi) + log(10)),
        Problem("funnel 6", "evidence", "v; v ~ normal(0, 2); x[5] ~ uniform(-500, 500); --log-density=sum(logpdf(normal(0, exp(v/2)), x))", -5 * log(1000)),
        Problem("Laplace 25", "evidence", "x[1]; x[25] ~ uniform(-5, 5); --log-density=-10*sum(abs(x - 1))", 25 * log(0.02)),
        Problem("counts", "evidence", f"r; k = {counts}; r ~ gamma(2, 0.01); observe k ~ poisson(r)", poisson),
        Problem("cubic fit", "evidence", *regression(3, 0.2, 100)),
        Problem("local level 25", "evidence", *local_level(25, 1, 0.1)),
    ]
# fmt: on
