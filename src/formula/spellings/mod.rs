//! Functions that are defined by a formula, among them those of R, SciPy and Mathematica.
//!
//! A foreign spelling is taken only where it has one meaning, and then with its own order of
//! arguments and its own defaults.

mod distributions;
pub mod hints;

use super::parse;
use super::syntax::{Call, Expr, Kind};
use crate::error::{Error, Result};

/// Each is a signature, whose arguments may have defaults, and the formula that it stands for.
type Table = &'static [(&'static str, &'static str)];

/// Functions of the language itself.
const OWN: Table = &[
    ("cot(x)", "1/tan(x)"),
    ("sec(x)", "1/cos(x)"),
    ("csc(x)", "1/sin(x)"),
    ("acot(x)", "atan(1/x)"),
    ("asec(x)", "acos(1/x)"),
    ("acsc(x)", "asin(1/x)"),
    ("coth(x)", "1/tanh(x)"),
    ("sech(x)", "1/cosh(x)"),
    ("csch(x)", "1/sinh(x)"),
    ("acoth(x)", "atanh(1/x)"),
    ("asech(x)", "acosh(1/x)"),
    ("acsch(x)", "asinh(1/x)"),
    ("exp2(x)", "2^x"),
    ("log(x, base)", "log(x)/log(base)"),
    ("hypot(x, y)", "sqrt(x^2 + y^2)"),
    ("trunc(x)", "sign(x)*floor(abs(x))"),
    ("erfcinv(x)", "-inv_Phi(x/2)/sqrt(2)"),
    ("factorial(n)", "gamma(n + 1)"),
    ("lchoose(n, k)", "lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)"),
    ("lbeta(a, b)", "lgamma(a) + lgamma(b) - lgamma(a + b)"),
    ("sd(x)", "sqrt(sum((x - mean(x))^2)/(len(x) - 1))"),
];

/// Functions of R, NumPy and SciPy, but for those of distributions.
const FOREIGN: Table = &[
    ("ceiling(x)", "ceil(x)"),
    ("pmin(a, b)", "min(a, b)"),
    ("pmax(a, b)", "max(a, b)"),
    ("lfactorial(x)", "lgamma(x + 1)"),
    ("besselJ(x, nu)", "besselj(nu, x)"),
    ("besselY(x, nu)", "bessely(nu, x)"),
    ("besselI(x, nu, expon.scaled = 0)", "besseli(nu, x)*exp(if(expon.scaled, -x, 0))"),
    ("besselK(x, nu, expon.scaled = 0)", "besselk(nu, x)*exp(if(expon.scaled, x, 0))"),
    ("square(x)", "x^2"),
    ("clip(a, a_min, a_max)", "min(max(a, a_min), a_max)"),
    ("heaviside(x1, x2)", "if(x1 == 0, x2, x1 > 0)"),
    ("linalg.norm(x)", "norm(x)"),
    ("comb(N, k)", "choose(N, k)"),
    ("betaln(a, b)", "lbeta(a, b)"),
    ("gammainc(a, x)", "cdf(gamma(a, 1), x)"),
    ("gammaincc(a, x)", "sf(gamma(a, 1), x)"),
    ("betainc(a, b, x)", "cdf(beta(a, b), x)"),
    ("jv(v, z)", "besselj(v, z)"),
    ("yv(v, z)", "bessely(v, z)"),
    ("iv(v, z)", "besseli(v, z)"),
    ("kv(v, z)", "besselk(v, z)"),
    ("jn(n, x)", "besselj(n, x)"),
    ("yn(n, x)", "bessely(n, x)"),
    ("kn(n, x)", "besselk(n, x)"),
    ("j0(x)", "besselj(0, x)"),
    ("j1(x)", "besselj(1, x)"),
    ("y0(x)", "bessely(0, x)"),
    ("y1(x)", "bessely(1, x)"),
    ("i0(x)", "besseli(0, x)"),
    ("i1(x)", "besseli(1, x)"),
    ("k0(x)", "besselk(0, x)"),
    ("k1(x)", "besselk(1, x)"),
];

/// Mathematica's names for our functions with the same arguments. They take square brackets.
const RENAMED: Table = &[
    ("Ceiling", "ceil"),
    ("CubeRoot", "cbrt"),
    ("Power", "pow"),
    ("Total", "sum"),
    ("Length", "len"),
    ("LogGamma", "lgamma"),
    ("Binomial", "choose"),
    ("InverseErf", "erfinv"),
    ("InverseErfc", "erfcinv"),
    ("LogisticSigmoid", "inv_logit"),
    ("InverseCDF", "quantile"),
    ("SurvivalFunction", "sf"),
];

/// Those of them that differ only by their capitals, or by `Arc` for `a`.
const CAPITALISED: &str = "Exp Sqrt Abs Sign Floor Log2 Log10 Sin Cos Tan Cot Sec Csc Sinh Cosh \
    Tanh Coth Sech Csch ArcSin ArcCos ArcCot ArcSec ArcCsc ArcSinh ArcCosh ArcTanh ArcCoth ArcSech \
    ArcCsch Erf Erfc Factorial BesselJ BesselY BesselI BesselK Min Max Mod If Mean Norm Dot PDF CDF \
    Quantile";

/// Its other functions, and its distributions.
const MATHEMATICA: Table = &[
    ("Log(x)", "log(x)"),
    ("Log(b, x)", "log(x)/log(b)"),
    ("ArcTan(x)", "atan(x)"),
    ("ArcTan(x, y)", "atan2(y, x)"),
    ("Gamma(x)", "gamma(x)"),
    ("Gamma(a, x)", "gamma(a)*sf(gamma(a, 1), x)"),
    ("Beta(a, b)", "exp(lbeta(a, b))"),
    ("PolyGamma(x)", "digamma(x)"),
    ("Sinc(x)", "if(x == 0, 1, sin(x)/x)"),
    ("Boole(condition)", "condition != 0"),
    ("UnitStep(x)", "x >= 0"),
    ("NormalDistribution(mu = 0, sigma = 1)", "normal(mu, sigma)"),
    ("LogNormalDistribution(mu, sigma)", "lognormal(mu, sigma)"),
    ("ExponentialDistribution(lambda)", "exponential(lambda)"),
    ("GammaDistribution(alpha, beta)", "gamma(alpha, 1/beta)"),
    ("BetaDistribution(alpha, beta)", "beta(alpha, beta)"),
    ("CauchyDistribution(a, b)", "cauchy(a, b)"),
    ("StudentTDistribution(nu)", "student_t(nu, 0, 1)"),
    ("ChiSquareDistribution(nu)", "chi_square(nu)"),
    ("WeibullDistribution(alpha, beta)", "weibull(alpha, beta)"),
    ("BernoulliDistribution(p)", "bernoulli(p)"),
    ("BinomialDistribution(n, p)", "binomial(n, p)"),
    ("PoissonDistribution(mu)", "poisson(mu)"),
];

/// Other parameters of our distributions, which must be named.
const REPARAMETERISED: Table = &[
    ("lognormal(mean, cv)", "lognormal(log(mean) - 0.5*log1p(cv^2), sign(cv)*sqrt(log1p(cv^2)))"),
    ("normal(mean, sd)", "normal(mean, sd)"),
    ("normal(loc, scale)", "normal(loc, scale)"),
    ("exponential(mean)", "exponential(1/mean)"),
    ("exponential(scale)", "exponential(1/scale)"),
    ("gamma(shape, scale)", "gamma(shape, 1/scale)"),
];

/// R's switches. They must be named, since in R the same place may hold a noncentrality.
const SWITCHES: [&str; 3] = ["log", "lower.tail", "log.p"];

/// A signature and the formula that it stands for.
pub struct Definition {
    pub signature: String,
    pub body: String,
}

/// A definition's formula, and what each name in it stands for.
pub struct Expansion<'a> {
    pub body: String,
    /// The call's own arguments.
    pub given: Vec<(String, &'a Expr)>,
    pub defaults: Vec<(String, f64)>,
}

fn name_of(signature: &str) -> &str {
    signature.split('(').next().unwrap_or(signature)
}

fn look_up(table: Table, name: &str) -> Vec<Definition> {
    let entries = table.iter().filter(|(signature, _)| name_of(signature) == name);
    entries
        .map(|&(signature, body)| Definition { signature: signature.into(), body: body.into() })
        .collect()
}

/// The names of the language's own defined functions.
pub fn own_names() -> impl Iterator<Item = &'static str> {
    OWN.iter().map(|entry| name_of(entry.0)).filter(|name| *name != "log")
}

/// Our name for one of Mathematica's that takes the same arguments.
pub fn renamed(name: &str) -> Option<String> {
    let is_capitalised = CAPITALISED.split_whitespace().any(|known| known == name);
    let plain = is_capitalised.then(|| name.replace("Arc", "a").to_lowercase());
    plain.or_else(|| RENAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1.to_owned()))
}

/// Whether `name[...]` is a call in Mathematica that has a meaning here.
pub fn is_mathematica(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
        && (renamed(name).is_some() || MATHEMATICA.iter().any(|entry| name_of(entry.0) == name))
}

/// The definitions of a function. Mathematica's apply only with its square brackets.
pub fn functions(name: &str, has_square_brackets: bool) -> Vec<Definition> {
    if has_square_brackets {
        return look_up(MATHEMATICA, name);
    }
    let mut found = look_up(OWN, name);
    found.extend(look_up(FOREIGN, name));
    found.extend(distributions::r_functions(name));
    found.extend(distributions::scipy_method(name));
    found
}

/// The other ways to write a distribution.
pub fn distributions(name: &str) -> Vec<Definition> {
    let mut found = look_up(REPARAMETERISED, name);
    found.extend(look_up(MATHEMATICA, name).into_iter().filter(|_| name.ends_with("Distribution")));
    found
}

impl Definition {
    /// Matches the arguments as R does: those with names first, and then the others in order.
    fn bind<'a>(&self, call: &'a Call) -> Option<Expansion<'a>> {
        let Kind::Call(signature) = parse(&self.signature, |_| false).ok()?.kind else {
            return None;
        };
        let is_named = |name: &str| call.arguments.iter().any(|x| x.name.as_deref() == Some(name));
        let mut unnamed = call.arguments.iter().filter(|argument| argument.name.is_none());
        let mut given = Vec::new();
        let mut defaults = Vec::new();
        for parameter in signature.arguments {
            let (name, default) = match (parameter.name, parameter.value.kind) {
                (Some(name), Kind::Number(default)) => (name, Some(default)),
                (None, Kind::Name(name)) => (name, None),
                _ => return None,
            };
            let argument = match is_named(&name) {
                true => call.arguments.iter().find(|each| each.name.as_ref() == Some(&name)),
                false if SWITCHES.contains(&name.as_str()) => None,
                false => unnamed.next(),
            };
            match argument {
                Some(argument) => given.push((name, &argument.value)),
                None => defaults.push((name, default?)),
            }
        }
        let body = self.body.clone();
        (given.len() == call.arguments.len()).then_some(Expansion { body, given, defaults })
    }
}

/// Expands `call` by the first of `definitions` that its arguments fit.
pub fn expand<'a>(definitions: &[Definition], call: &'a Call) -> Result<Expansion<'a>> {
    definitions.iter().find_map(|definition| definition.bind(call)).ok_or_else(|| {
        let forms: Vec<&str> = definitions.iter().map(|each| each.signature.as_str()).collect();
        Error::input(format!("{} is written {}", call.name, forms.join(" or ")))
    })
}
