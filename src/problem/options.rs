//! Options, each declared once. The command line, problem files, the reproducing command and
//! the explorer's problem panel are all built from these declarations.

/// How many values an option takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    Flag,
    One,
    Many,
}

/// What turning an option's field in the explorer does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knob {
    /// It is not a field of the explorer.
    Hidden,
    /// It can be edited, but not turned.
    Text,
    /// Any real number.
    Real,
    /// A number above zero, turned by factors.
    Positive,
    /// A whole number of any size, turned by factors, and never below the given one.
    Count(u64),
    /// A whole number turned one at a time, and never below the given one.
    Integer(u64),
    /// One of a few words.
    Choice(&'static [&'static str]),
    /// A flag.
    Toggle,
    /// A declaration: each number in it is a knob.
    Declaration,
    /// A generator's name; an LCG's a, c and m are knobs.
    Generator,
    /// A list of the view's methods.
    Methods,
}

/// One option.
#[derive(Debug)]
pub struct Opt {
    /// The long flag, and the key in a problem file.
    pub name: &'static str,
    pub short: Option<char>,
    /// What the help calls its value.
    pub value: &'static str,
    pub arity: Arity,
    pub knob: Knob,
    /// The value it has when not given, or "" if it then has none.
    pub default: &'static str,
    pub help: &'static str,
}

impl Opt {
    pub const fn new(name: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { name, short: None, value, arity: Arity::One, knob: Knob::Text, default: "", help }
    }

    pub const fn flag(name: &'static str, help: &'static str) -> Self {
        Self { arity: Arity::Flag, knob: Knob::Toggle, ..Self::new(name, "", help) }
    }

    pub const fn short(self, short: char) -> Self {
        Self { short: Some(short), ..self }
    }

    pub const fn many(self) -> Self {
        Self { arity: Arity::Many, ..self }
    }

    pub const fn knob(self, knob: Knob) -> Self {
        Self { knob, ..self }
    }

    pub const fn default(self, default: &'static str) -> Self {
        Self { default, ..self }
    }
}

pub static FORMULA: Opt = Opt::new("formula", "FORMULA", "The formula, such as 'exp(-x^2)'");
pub static VAR: Opt =
    Opt::new("var", "DECL", "One declaration: 'x in 0..1', 'z ~ normal(0, 1)' or 'k = 10'")
        .short('v')
        .many()
        .knob(Knob::Declaration);
pub static DATA: Opt =
    Opt::new("data", "FILE", "A table, or Stan's JSON, whose columns become vectors; repeat it")
        .many();
pub static STEP: Opt =
    Opt::new("step", "DECL", "One declaration of a loop's body: 'z ~ normal(0, 1)' or 'x = x + z'")
        .many()
        .knob(Knob::Declaration);
pub static STEPS: Opt =
    Opt::new("steps", "N", "How often the loop runs; by default once for each row of the data")
        .knob(Knob::Count(1));
pub static DENSITY: Opt =
    Opt::new("density", "F", "An unnormalised weight on the variables; the answer is a mean");
pub static LOG_DENSITY: Opt = Opt::new("log-density", "F", "The logarithm of such a weight");
pub static PROPOSAL: Opt =
    Opt::new("proposal", "DECL", "Draw a variable from here and reweight: 'x ~ normal(0, 2)'")
        .short('q')
        .many()
        .knob(Knob::Declaration);
pub static CONTROL: Opt = Opt::new("control", "F", "A control variate: a formula of known answer");
pub static CONTROL_MEAN: Opt =
    Opt::new("control-mean", "V", "What this same problem gives for the control");
pub static EXACT: Opt =
    Opt::new("exact", "V", "The known answer, to show the true error; never used in estimating");
pub static METHOD: Opt = Opt::new("method", "LIST", "Methods, separated by commas, or 'all'")
    .short('m')
    .knob(Knob::Methods);
pub static SAMPLES: Opt =
    Opt::new("samples", "N", "Budget of evaluations per method: 1e6, 10M, 1_000_000")
        .short('n')
        .knob(Knob::Count(1));
pub static ABS_TOL: Opt =
    Opt::new("abs-tol", "V", "Stop when the interval's half-width is within this")
        .knob(Knob::Positive);
pub static REL_TOL: Opt =
    Opt::new("rel-tol", "V", "Stop when the half-width is within this share of the estimate")
        .knob(Knob::Positive);
pub static MAX_TIME: Opt = Opt::new("max-time", "TIME", "Stop after this long: 30s, 5m");
pub static LEVEL: Opt = Opt::new("level", "P", "The level of the interval")
    .knob(Knob::Choice(&["0.5", "0.68", "0.8", "0.9", "0.95", "0.99", "0.999"]))
    .default("0.95");
pub static SEED: Opt =
    Opt::new("seed", "S", "The seed; by default random, and always shown").knob(Knob::Integer(0));
pub static RNG: Opt =
    Opt::new("rng", "G", "xoshiro, pcg64, chacha, mt19937, minstd, randu or lcg:A,C,M")
        .knob(Knob::Generator)
        .default("xoshiro");
pub static HEADER: Opt =
    Opt::new("header", "yes|no", "Whether a file starts with a line of names; by default detected")
        .knob(Knob::Choice(&["yes", "no"]));
pub static PROGRAM: Opt = Opt::new(
    "program",
    "COMMAND",
    "The command behind program(...): a line in, a line out, for each point",
)
.knob(Knob::Hidden);
pub static CACHE: Opt =
    Opt::new("cache", "FILE", "Keep the program's answers here, and reuse them").knob(Knob::Hidden);
pub static STRICT: Opt = Opt::flag("strict", "A warning makes the exit code 3").knob(Knob::Hidden);
pub static THREADS: Opt =
    Opt::new("threads", "N", "Threads; by default every core this process may use")
        .knob(Knob::Hidden);

/// The options that a problem file may not hold, so that opening one runs and writes nothing.
pub static COMMAND_LINE_ONLY: [&Opt; 2] = [&PROGRAM, &CACHE];
/// The options that every view takes.
pub static COMMON: [&Opt; 5] = [&MAX_TIME, &RNG, &SEED, &STRICT, &THREADS];
