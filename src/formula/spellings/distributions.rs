//! The functions of distributions in R (`dnorm`, `pnorm`, `qnorm`) and in SciPy (`norm.pdf`).

use super::{Definition, Table, name_of};

/// Each distribution with R's parameters, and ours for it.
const R: Table = &[
    ("norm(mean = 0, sd = 1)", "normal(mean, sd)"),
    ("lnorm(meanlog = 0, sdlog = 1)", "lognormal(meanlog, sdlog)"),
    ("unif(min = 0, max = 1)", "uniform(min, max)"),
    ("exp(rate = 1)", "exponential(rate)"),
    ("gamma(shape, rate = 1, scale = 1)", "gamma(shape, rate/scale)"),
    ("beta(shape1, shape2)", "beta(shape1, shape2)"),
    ("t(df)", "student_t(df, 0, 1)"),
    ("chisq(df)", "chi_square(df)"),
    ("cauchy(location = 0, scale = 1)", "cauchy(location, scale)"),
    ("logis(location = 0, scale = 1)", "logistic(location, scale)"),
    ("weibull(shape, scale = 1)", "weibull(shape, scale)"),
    ("binom(size, prob)", "binomial(size, prob)"),
    ("pois(lambda)", "poisson(lambda)"),
    ("geom(prob)", "neg_binomial_2((1 - prob)/prob, 1)"),
    ("nbinom(size, prob)", "neg_binomial_2(size*(1 - prob)/prob, size)"),
    ("nbinom(size, mu)", "neg_binomial_2(mu, size)"),
];

/// Each of SciPy's continuous distributions with its shapes, and ours for its standard form.
const SCIPY_CONTINUOUS: Table = &[
    ("norm()", "normal(0, 1)"),
    ("lognorm(s)", "lognormal(0, s)"),
    ("uniform()", "uniform(0, 1)"),
    ("expon()", "exponential(1)"),
    ("gamma(a)", "gamma(a, 1)"),
    ("invgamma(a)", "inv_gamma(a, 1)"),
    ("beta(a, b)", "beta(a, b)"),
    ("t(df)", "student_t(df, 0, 1)"),
    ("chi2(df)", "chi_square(df)"),
    ("cauchy()", "cauchy(0, 1)"),
    ("laplace()", "laplace(0, 1)"),
    ("logistic()", "logistic(0, 1)"),
    ("weibull_min(c)", "weibull(c, 1)"),
    ("pareto(b)", "pareto(1, b)"),
    ("rayleigh()", "rayleigh(1)"),
    ("gumbel_r()", "gumbel(0, 1)"),
    ("genextreme(c)", "gev(0, 1, -c)"),
    ("loguniform(a, b)", "loguniform(a, b)"),
    ("triang(c)", "triangular(0, c, 1)"),
    ("truncnorm(a, b)", "truncated(normal(0, 1), a, b)"),
    ("halfnorm()", "truncated(normal(0, 1), 0, inf)"),
];

const SCIPY_DISCRETE: Table = &[
    ("bernoulli(p)", "bernoulli(p)"),
    ("binom(n, p)", "binomial(n, p)"),
    ("poisson(mu)", "poisson(mu)"),
    ("nbinom(n, p)", "neg_binomial_2(n*(1 - p)/p, n)"),
];

const SCIPY_MODULES: [&str; 4] = ["scipy.stats.", "sp.stats.", "stats.", "st."];

/// The parameters of each entry of `table` with this name, each after a comma, and our form.
fn entries(table: Table, name: &str) -> impl Iterator<Item = (String, &'static str)> {
    table.iter().filter(move |entry| name_of(entry.0) == name).map(move |&(signature, ours)| {
        let parameters = &signature[name.len() + 1..signature.len() - 1];
        (if parameters.is_empty() { String::new() } else { format!(", {parameters}") }, ours)
    })
}

fn without_module(name: &str) -> &str {
    SCIPY_MODULES.iter().find_map(|module| name.strip_prefix(module)).unwrap_or(name)
}

/// The definitions of a name such as `dnorm`, `pgamma` or `qt`.
pub fn r_functions(name: &str) -> Vec<Definition> {
    let Some((kind @ ("d" | "p" | "q"), family)) = name.split_at_checked(1) else {
        return Vec::new();
    };
    let define = |(parameters, ours): (String, &str)| {
        let (argument, flags) = match kind {
            "d" => ("x", ", log = 0"),
            "p" => ("q", ", lower.tail = 1, log.p = 0"),
            _ => ("p", ", lower.tail = 1, log.p = 0"),
        };
        let tail = format!("if(lower.tail, cdf({ours}, q), sf({ours}, q))");
        let level = "if(log.p, exp(p), p)";
        let body = match kind {
            "d" => format!("if(log, logpdf({ours}, x), pdf({ours}, x))"),
            "p" => format!("if(log.p, log({tail}), {tail})"),
            _ => format!("if(lower.tail, quantile({ours}, {level}), isf({ours}, {level}))"),
        };
        Definition { signature: format!("{name}({argument}{parameters}{flags})"), body }
    };
    entries(R, family).map(define).collect()
}

/// The definition of a name such as `norm.pdf` or `stats.poisson.cdf`.
pub fn scipy_method(name: &str) -> Option<Definition> {
    let (family, method) = without_module(name).split_once('.')?;
    let continuous = entries(SCIPY_CONTINUOUS, family).next();
    let is_continuous = continuous.is_some();
    let (shapes, ours) = continuous.or_else(|| entries(SCIPY_DISCRETE, family).next())?;
    let (argument, placement, scale) = match is_continuous {
        true => ("x", "loc = 0, scale = 1", "if(scale > 0, scale, log(scale - 1))"),
        false => ("k", "loc = 0", "1"),
    };
    let at = format!("{ours}, ({argument} - loc)/{scale}");
    let (argument, body) = match (method, is_continuous) {
        ("pdf", true) | ("pmf", false) => (argument, format!("pdf({at})/{scale}")),
        ("logpdf", true) | ("logpmf", false) => (argument, format!("logpdf({at}) - log({scale})")),
        ("cdf" | "sf", _) => (argument, format!("{method}({at})")),
        ("logcdf", _) => (argument, format!("log(cdf({at}))")),
        ("logsf", _) => (argument, format!("log(sf({at}))")),
        ("ppf", _) => ("q", format!("loc + {scale}*quantile({ours}, q)")),
        ("isf", _) => ("q", format!("loc + {scale}*isf({ours}, q)")),
        _ => return None,
    };
    Some(Definition { signature: format!("{name}({argument}{shapes}, {placement})"), body })
}

/// Our family for a distribution's name in R or SciPy, such as `rnorm`, `dgamma` or `chi2.rvs`.
pub fn family(name: &str) -> Option<&'static str> {
    let name = without_module(name);
    let name = name.strip_prefix("random.").or(name.strip_suffix(".rvs")).unwrap_or(name);
    let in_r = name.strip_prefix(['d', 'r']).and_then(|family| entries(R, family).next());
    let tables = [SCIPY_CONTINUOUS, SCIPY_DISCRETE, R];
    let found = tables.into_iter().find_map(|table| entries(table, name).next()).or(in_r);
    found.map(|(_, ours)| name_of(ours))
}
