//! What to tell someone who calls a function or a distribution that does not exist.
//!
//! The nearest name by spelling is often another function, as `norm` is to `dnorm`. So a name is
//! offered only for what can hardly be anything but a slip of the fingers.

use super::Table;
pub use super::distributions::family as foreign_family;
use crate::text::excerpt;

/// Names from elsewhere, apart by spaces, and how to write them here.
const FUNCTIONS: Table = &[
    ("sinc", "Write sin(x)/x, or for NumPy's sinc, sin(pi*x)/(pi*x)."),
    ("LOG Log lg", "Write log(x) for the natural logarithm, or log10(x)."),
    ("var std variance", "sd(x) divides by len(x) - 1. Its square is the variance."),
    ("fmod rem remainder", "mod(a, b) takes the sign of b. For that of a, write a - b*trunc(a/b)."),
    ("cumprod", "For positive x, write exp(cumsum(log(x)))."),
    ("log1m", "Write log1p(-x)."),
    ("sgn", "Write sign(x)."),
    ("int fix", "Write trunc(x) to round towards zero, or floor(x)."),
    ("step Heaviside HeavisideTheta indicator", "A comparison is 1 or 0: write (x > 0)."),
    ("c array", "A vector is written [1, 2, 3]."),
    ("erfcx", "Write exp(x^2)*erfc(x)."),
    ("softmax", "Write exp(x - logsumexp(x))."),
    ("binom nchoosek nCr", "The binomial coefficient is choose(n, k)."),
    ("pmf", "pdf(dist, x) gives the mass of a discrete distribution."),
    ("ppf icdf", "Write quantile(dist, p)."),
    ("normpdf", "Write pdf(normal(mu, sd), x)."),
    ("normcdf", "Write cdf(normal(mu, sd), x), or Phi(z)."),
    ("norminv", "Write quantile(normal(mu, sd), p), or inv_Phi(p)."),
    ("phi", "The normal density is pdf(normal(0, 1), x), and its cdf is Phi(x)."),
    ("rand random random.random random.rand", "Declare a variable: -v 'u ~ uniform(0, 1)'."),
    ("randn random.randn random.gauss", "Declare a variable: -v 'z ~ normal(0, 1)'."),
    ("integrate quad Integrate NIntegrate", "Give the integrand alone, with -v 'x in 0..1'."),
];

const DISTRIBUTIONS: Table = &[
    ("gauss gaussian N", "Write normal(mu, sd), with the standard deviation."),
    ("U", "Write uniform(a, b)."),
    ("halfnorm halfnormal half_normal", "Write truncated(normal(0, sd), 0, inf)."),
    ("halfcauchy half_cauchy", "Write truncated(cauchy(0, scale), 0, inf)."),
    ("truncnorm", "Write truncated(normal(mu, sd), a, b), with the bounds in the units of x."),
    ("geom geometric", "The failures before a success are neg_binomial_2((1 - p)/p, 1)."),
    (
        "neg_binomial negbinomial negative_binomial negbin",
        "neg_binomial_2(mu, phi) has a mean of mu and a variance of mu + mu^2/phi.",
    ),
    ("double_exponential", "Write laplace(loc, scale)."),
    ("multi_normal multivariate_normal mvn", "Write mvnormal(mean, cov)."),
    ("frechet", "Write gev(scale, scale/alpha, 1/alpha)."),
    ("bernoulli_logit", "Write bernoulli(inv_logit(eta))."),
    ("binomial_logit", "Write binomial(n, inv_logit(eta))."),
    ("poisson_log", "Write poisson(exp(eta))."),
];

/// Well-known functions and distributions that are one letter from one of ours.
const LOOKALIKES: &str = "cov cor cosd sind tand expm logm log3 mad mode eta zeta sig sink sum2 \
    rev rep seg ecdf edf mgf cgf erfi besselh igamma loggamma tgamma rgamma pow2 exp1 expi \
    sic cis chi dct det dawsn lag pgamma gpd ged erlang lomax moyal mvt lchoice";

fn advice(table: Table, name: &str) -> Option<&'static str> {
    table.iter().find(|entry| entry.0.split(' ').any(|known| known == name)).map(|entry| entry.1)
}

/// How to write a function that goes by this name elsewhere.
pub fn for_function(name: &str) -> Option<&'static str> {
    advice(FUNCTIONS, name)
}

/// How to write a distribution that goes by this name elsewhere.
pub fn for_distribution(name: &str) -> Option<&'static str> {
    advice(DISTRIBUTIONS, name)
}

/// Whether `word` is `name` with a letter added at one end, as in `dnorm`, `erfi` and `fmax`,
/// which makes a related function. A doubled letter is a slip.
fn is_variant(word: &str, name: &str) -> bool {
    let before = word.strip_suffix(name).filter(|extra| !name.starts_with(extra));
    before.or(word.strip_prefix(name).filter(|extra| !name.ends_with(extra))).is_some()
}

/// The name that `word` is a mistyping of: by its capitals, its underscores, or one letter.
pub fn mistyped<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |word: &str| excerpt(word, 40).to_lowercase().replace('_', "");
    let word = plain(word);
    let is_known = word.len() < 3 || LOOKALIKES.split_whitespace().any(|known| known == word);
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &plain(name));
    let is_close = |name: &&str| match distance(name) {
        0 => true,
        1 => !is_known && !is_variant(&word, &plain(name)),
        _ => false,
    };
    names.into_iter().filter(is_close).min_by_key(|name| (distance(name), !name.starts_with(&word)))
}
